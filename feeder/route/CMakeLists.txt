ringfeed_library(route
  USES rf_common rf_config rf_spool
  SOURCES hashfeed.cpp
          inn/active.cpp
          inn/feed_rules.cpp
          inn/filing.cpp
          inn/header_lists.cpp
          inn/incoming.cpp
          inn/propagation.cpp
          inn/server.cpp
          path.cpp
          subscription.cpp
          wildmat.cpp)
