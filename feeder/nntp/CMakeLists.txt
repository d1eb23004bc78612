ringfeed_library(nntp
  USES rf_spool
  SOURCES batch.cpp
          batch_splitter.cpp
          handshake.cpp
          ihave.cpp
          outcome.cpp
          reply.cpp
          session.cpp
          session_io.cpp
          streaming.cpp
          v2.cpp
          xbatch.cpp)
