ringfeed_library(keeper
  USES rf_journal rf_config
  SOURCES keeper.cpp
          logging.cpp
          pid_file.cpp
          signals.cpp
          spawn.cpp
          standby.cpp)
