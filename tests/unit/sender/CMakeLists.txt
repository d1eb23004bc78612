ringfeed_unit_test(sender
  SOURCES peer_directory_test.cpp)
