ringfeed_library(peer
  USES rf_queue rf_route rf_nntp rf_net
  SOURCES articles.cpp
          backlog_limits.cpp
          backlog_size.cpp
          connection.cpp
          limit.cpp
          peer.cpp
          pipeline.cpp
          policy/blame.cpp
          policy/command_fallback.cpp
          policy/scaler.cpp
          policy/window.cpp
          schedule.cpp
          status.cpp)
