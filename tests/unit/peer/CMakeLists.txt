ringfeed_unit_test(peer
  SOURCES article_cache_test.cpp
          connection_tuner_test.cpp
          history_test.cpp
          peer_queue_test.cpp
          peer_test.cpp
          pipeline_test.cpp
          policy_test.cpp
          reconnect_test.cpp
          schedule_test.cpp
          trouble_test.cpp)
