ringfeed_unit_test(import THREADED
  SOURCES mbox_test.cpp
          packing_test.cpp
          reading_test.cpp
          repair_test.cpp
          stager_test.cpp)
