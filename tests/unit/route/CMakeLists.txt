ringfeed_unit_test(route
  SOURCES route_test.cpp)
