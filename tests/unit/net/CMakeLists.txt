ringfeed_unit_test(net THREADED
  SOURCES batch_test.cpp
          dial_test.cpp
          filter_test.cpp)
