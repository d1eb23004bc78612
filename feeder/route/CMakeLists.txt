ringfeed_library(route
  USES rf_common rf_config rf_spool
  SOURCES hashfeed.cpp
          inn/active.cpp
          inn/feed_rules.cpp
          inn/header_lists.cpp
          inn/propagation.cpp
          path.cpp
          subscription.cpp
          wildmat.cpp)
