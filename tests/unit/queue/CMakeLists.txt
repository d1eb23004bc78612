ringfeed_unit_test(queue THREADED
  SOURCES backlog_test.cpp
          clock_test.cpp
          released_test.cpp
          salvage_test.cpp
          store_test.cpp)
