ringfeed_library(input
  USES rf_common rf_config rf_journal rf_queue rf_sender rf_spool
  SOURCES enqueuer.cpp
          files/finder.cpp
          files/funnel.cpp
          files/known_funnels.cpp
          files/other_writers.cpp
          files/taken.cpp
          files/watcher.cpp
          id_lookup.cpp
          input_reader.cpp
          journal_source.cpp
          lines/encoding.cpp
          lines/parse.cpp
          lines/scanner.cpp
          lines/split_line_joiner.cpp
          source.cpp
          source_set.cpp)
