ringfeed_library(journal
  USES rf_common rf_queue
  SOURCES copier.cpp
          format.cpp
          preallocation.cpp
          stamp.cpp
          syncer.cpp
          write_end.cpp)
