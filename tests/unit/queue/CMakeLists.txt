ringfeed_unit_test(queue THREADED
  SOURCES clock_test.cpp
          durability_schedule_test.cpp
          released_test.cpp
          resent_ranges_test.cpp
          retry_ages_test.cpp
          salvage_test.cpp
          store_test.cpp
          waiting_articles_test.cpp)
