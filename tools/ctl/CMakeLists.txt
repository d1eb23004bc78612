# CLI11 is slow to optimize, and runs once.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

ringfeed_program(ringfeedctl
  USES rf_control rf_import rf_check rf_route ZLIB::ZLIB
  SOURCES arguments.cpp
          check.cpp
          debug.cpp
          edit_queue.cpp
          export/export.cpp
          export/unread_input.cpp
          live_status.cpp
          main.cpp
          probe/conversation.cpp
          probe/probe.cpp
          read_queue.cpp
          resend/first_answers.cpp
          resend/history_scan.cpp
          resend/inbox_writer.cpp
          resend/peer_feed.cpp
          resend/request.cpp
          resend/resend.cpp
          stats.cpp
          stored_queue.cpp
          target.cpp
          top/screen.cpp
          top/top.cpp
          trace/log_search.cpp
          trace/trace.cpp)
install(TARGETS ringfeedctl)
