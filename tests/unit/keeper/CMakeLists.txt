ringfeed_unit_test(keeper
  SOURCES pid_file_test.cpp)
