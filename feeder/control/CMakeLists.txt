ringfeed_library(control
  USES rf_sharing
  SOURCES client.cpp
          protocol.cpp
          queue_edit.cpp
          queue_editor.cpp
          server.cpp
          socket.cpp)
