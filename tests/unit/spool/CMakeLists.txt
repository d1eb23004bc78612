ringfeed_unit_test(spool THREADED
  SOURCES formats_test.cpp
          in_place_test.cpp
          reader_test.cpp)
