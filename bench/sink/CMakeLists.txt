# JSON is slow to optimize, and the report is never timed.
set_source_files_properties(report.cpp PROPERTIES COMPILE_OPTIONS -O0)

ringfeed_library(sink
  USES rf_common OpenSSL::SSL ZLIB::ZLIB nlohmann_json::nlohmann_json
  SOURCES behaviour.cpp
          body_scanner.cpp
          connection.cpp
          layers.cpp
          peer_history.cpp
          process.cpp
          report.cpp
          responder.cpp
          server.cpp)
