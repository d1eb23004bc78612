ringfeed_program(ringfeed-micro
  USES rf_input rf_load benchmark::benchmark_main
  SOURCES input.cpp
          nntp.cpp
          queue.cpp
          spool.cpp)

# One pass over each benchmark shows that it still runs. No time is judged.
add_test(NAME micro-benchmarks COMMAND ringfeed-micro --benchmark_min_time=0)
set_tests_properties(micro-benchmarks PROPERTIES FAIL_REGULAR_EXPRESSION "ERROR OCCURRED"
                                                 TIMEOUT 300)
