ringfeed_library(keeper
  USES rf_common rf_config rf_journal
  SOURCES keeper.cpp
          logging.cpp
          pid_file.cpp
          signals.cpp
          spawn.cpp
          standby.cpp)
