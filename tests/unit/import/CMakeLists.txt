ringfeed_unit_test(import THREADED
  SOURCES reading_test.cpp
          stager_test.cpp)
