ringfeed_unit_test(report THREADED
  SOURCES report_test.cpp)
