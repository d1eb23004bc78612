ringfeed_library(input
  USES rf_journal rf_sender
  SOURCES files/finder.cpp
          files/funnel.cpp
          files/manners.cpp
          files/taken.cpp
          files/watcher.cpp
          intake.cpp
          journal_source.cpp
          lines/encoding.cpp
          lines/halves.cpp
          lines/parse.cpp
          lines/scanner.cpp
          router.cpp
          source.cpp
          sources.cpp)
