ringfeed_program(ringfeed-micro
  USES rf_input rf_load benchmark::benchmark_main
  SOURCES input.cpp
          nntp.cpp
          queue.cpp
          spool.cpp)
