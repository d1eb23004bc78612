ringfeed_library(report
  USES rf_common rf_config rf_peer nlohmann_json::nlohmann_json Boost::headers
  SOURCES article_log.cpp
          counters.cpp
          daily_files.cpp
          daily_totals.cpp
          http.cpp
          problem_log.cpp
          problems.cpp
          rate_history.cpp
          reporter.cpp
          statistics.cpp
          status_file.cpp
          text_table.cpp
          units.cpp
          views/check.cpp
          views/json.cpp
          views/metrics.cpp
          views/page.cpp
          views/remarks.cpp
          views/text.cpp
          web_server.cpp)
