ringfeed_unit_test(common THREADED
  SOURCES basics_test.cpp
          io_loop_test.cpp)
