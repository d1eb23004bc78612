ringfeed_library(nntp
  USES rf_common rf_config rf_spool
  SOURCES batch.cpp
          batch_splitter.cpp
          command.cpp
          handshake.cpp
          ihave.cpp
          output.cpp
          reply.cpp
          reply_table.cpp
          session.cpp
          session_io.cpp
          streaming.cpp
          v2.cpp
          xbatch.cpp)
