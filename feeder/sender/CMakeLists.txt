ringfeed_library(sender
  USES rf_report
  SOURCES fleet.cpp
          lane.cpp
          last_run.cpp
          origin_loader.cpp
          roster.cpp)
