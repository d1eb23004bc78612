ringfeed_library(peer
  USES rf_common rf_config rf_net rf_nntp rf_queue rf_route rf_spool
  SOURCES advice.cpp
          article_cache.cpp
          article_loader.cpp
          backlog_limits.cpp
          backlog_size.cpp
          connection.cpp
          connection_pool.cpp
          diagnosis.cpp
          dispatch.cpp
          history.cpp
          history_keeper.cpp
          outcome_policy.cpp
          peer.cpp
          peer_queue.cpp
          pipeline.cpp
          policy/bad_article_detector.cpp
          policy/command_fallback.cpp
          policy/connection_scaler.cpp
          policy/connection_tuner.cpp
          policy/window.cpp
          reason_tally.cpp
          schedule.cpp
          status.cpp
          transcript.cpp)
