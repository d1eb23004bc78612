ringfeed_library(journal
  USES rf_common
  SOURCES copier.cpp
          format.cpp
          preallocation.cpp
          stamp.cpp
          syncer.cpp
          write_end.cpp)
