ringfeed_library(app
  USES rf_keeper rf_import rf_control rf_check
  SOURCES one_shot_run.cpp
          open_queue.cpp
          operator_commands.cpp
          settings.cpp
          shutdown.cpp
          start.cpp
          worker.cpp)
