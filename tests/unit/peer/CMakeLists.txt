ringfeed_unit_test(peer
  SOURCES article_cache_test.cpp
          policy_test.cpp
          reconnect_test.cpp)
