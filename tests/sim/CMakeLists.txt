ringfeed_program(ringfeed-sim
  USES rf_sender
  SOURCES main.cpp
          network.cpp
          run.cpp
          server.cpp)
add_test(NAME simulation COMMAND ringfeed-sim 1 300)
set_tests_properties(simulation PROPERTIES TIMEOUT 600)
