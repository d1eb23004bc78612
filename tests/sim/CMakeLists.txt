ringfeed_program(ringfeed-sim
  USES rf_app ${CMAKE_DL_LIBS}
  SOURCES feeder/keeper.cpp
          feeder/senders.cpp
          feeder/worker.cpp
          innd.cpp
          machine/disk.cpp
          machine/machine.cpp
          machine/system_calls.cpp
          machine/threads.cpp
          main.cpp
          network.cpp
          oracle.cpp
          run.cpp
          server.cpp)
add_test(NAME simulation COMMAND ringfeed-sim 1 200)
set_tests_properties(simulation PROPERTIES TIMEOUT 600)
