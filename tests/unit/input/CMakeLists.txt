ringfeed_unit_test(input THREADED
  SOURCES lines_test.cpp
          sources_test.cpp)
