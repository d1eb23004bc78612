ringfeed_unit_test(import THREADED
  SOURCES layouts_test.cpp
          mbox_test.cpp
          packing_test.cpp
          reading_test.cpp
          repair_test.cpp
          saved_articles_test.cpp
          stager_test.cpp)
