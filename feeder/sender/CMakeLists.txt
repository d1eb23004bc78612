ringfeed_library(sender
  USES rf_report
  SOURCES last_run.cpp
          peer_directory.cpp
          peer_registry.cpp
          peer_scheduler.cpp
          sender_pool.cpp
          sender_thread.cpp
          start_state_loader.cpp)
