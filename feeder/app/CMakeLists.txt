ringfeed_library(app
  USES rf_common rf_check rf_config rf_control rf_import rf_input rf_keeper rf_queue rf_report
       rf_sender rf_sharing
  SOURCES dry_run.cpp
          one_shot_run.cpp
          open_queue.cpp
          operator_commands.cpp
          settings.cpp
          shutdown.cpp
          start.cpp
          worker.cpp)
