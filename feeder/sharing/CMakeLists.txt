ringfeed_library(sharing
  USES rf_common rf_config rf_input rf_journal rf_peer rf_queue rf_route rf_spool
  SOURCES choice.cpp
          export/backlog_files.cpp
          export/exporter.cpp
          export/move_backlog.cpp
          queue_folder.cpp
          send_directory.cpp
          survey.cpp
          surveyor.cpp
          used_directories.cpp)
