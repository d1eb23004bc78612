ringfeed_library(check
  USES rf_common rf_config rf_input rf_net rf_peer rf_sender rf_sharing rf_spool
  SOURCES access.cpp
          check.cpp
          feeder_user.cpp
          newsfeeds_check.cpp)
