ringfeed_unit_test(route
  SOURCES inn_test.cpp
          route_test.cpp)
