ringfeed_unit_test(spool THREADED
  SOURCES formats_test.cpp
          long_body_test.cpp
          reader_test.cpp)
