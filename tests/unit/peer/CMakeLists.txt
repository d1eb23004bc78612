ringfeed_unit_test(peer
  SOURCES articles_test.cpp
          policy_test.cpp
          reconnect_test.cpp)
