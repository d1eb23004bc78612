ringfeed_library(app
  USES rf_keeper rf_import rf_control rf_check
  SOURCES batch_run.cpp
          neighbours.cpp
          signals.cpp
          start.cpp
          worker.cpp)
