ringfeed_unit_test(common THREADED
  SOURCES background_writer_test.cpp
          basics_test.cpp
          gatherer_test.cpp
          io_loop_test.cpp
          memory_test.cpp)
