ringfeed_library(journal
  USES rf_common
  SOURCES copier.cpp
          format.cpp
          ledger.cpp
          room.cpp
          stamp.cpp
          syncer.cpp)
