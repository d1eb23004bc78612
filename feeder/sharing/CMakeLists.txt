ringfeed_library(sharing
  USES rf_input
  SOURCES choice.cpp
          export/backlog_files.cpp
          export/exporter.cpp
          export/move_backlog.cpp
          queue_folder.cpp
          survey.cpp
          surveyor.cpp
          used_directories.cpp)
