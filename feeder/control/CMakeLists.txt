ringfeed_library(control
  USES rf_common rf_config rf_queue rf_report rf_sender rf_sharing
  SOURCES client.cpp
          drop_or_requeue.cpp
          protocol.cpp
          queue_editor.cpp
          server.cpp
          socket.cpp)
