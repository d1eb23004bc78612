ringfeed_unit_test(journal THREADED
  SOURCES copier_test.cpp)
