ringfeed_unit_test(control THREADED
  SOURCES server_test.cpp)
