set_source_files_properties(version.cpp PROPERTIES
                            COMPILE_DEFINITIONS RINGFEED_VERSION="${PROJECT_VERSION}")

ringfeed_library(common
  USES ${fmt_target} Threads::Threads uring::uring lmdb::lmdb xxhash::xxhash
  SOURCES bytes.cpp
          clock.cpp
          fd.cpp
          files.cpp
          io/epoll_loop.cpp
          io/event_loop.cpp
          io/loop_mailbox.cpp
          io/reactor.cpp
          io/request_server.cpp
          io/ring.cpp
          io/thread_pool.cpp
          io/timers.cpp
          io/uring_loop.cpp
          lmdb/allocation.cpp
          lmdb/environment.cpp
          lmdb/guard.cpp
          lmdb/page_scan.cpp
          lmdb/transaction.cpp
          log.cpp
          log_file.cpp
          memory_budget.cpp
          name_services.cpp
          new_pages.cpp
          outbox.cpp
          path.cpp
          print.cpp
          result.cpp
          seccomp.cpp
          splicer.cpp
          text.cpp
          thread.cpp
          version.cpp)
