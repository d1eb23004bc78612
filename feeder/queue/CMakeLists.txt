ringfeed_library(queue
  USES rf_common
  SOURCES admission.cpp
          block.cpp
          changes.cpp
          clock.cpp
          durability_schedule.cpp
          queue.cpp
          ready_queue.cpp
          resent_ranges.cpp
          retries.cpp
          store/admin.cpp
          store/commit.cpp
          store/lock.cpp
          store/pieces.cpp
          store/recipient_resolver.cpp
          store/repairable_store.cpp
          store/replacement.cpp
          store/salvage.cpp
          store/store.cpp
          waiting_articles.cpp)
