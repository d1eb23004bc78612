ringfeed_library(check
  USES rf_sharing
  SOURCES access.cpp
          check.cpp
          feeder_user.cpp
          newsfeeds_check.cpp)
