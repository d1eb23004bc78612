ringfeed_library(sender
  USES rf_common rf_config rf_net rf_peer rf_queue rf_report rf_spool
  SOURCES last_run.cpp
          peer_directory.cpp
          peer_registry.cpp
          peer_scheduler.cpp
          sender_pool.cpp
          sender_thread.cpp
          start_state_loader.cpp)
