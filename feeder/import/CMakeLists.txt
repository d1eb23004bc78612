ringfeed_library(import
  USES rf_common rf_config rf_queue rf_route rf_spool archive::archive ZLIB::ZLIB
  SOURCES a_news.cpp
          article/flaws.cpp
          article/headers.cpp
          article/repair.cpp
          article/syntax.cpp
          date.cpp
          dry_run_tally.cpp
          flaw_tally.cpp
          formats/byte_reader.cpp
          formats/detect.cpp
          formats/file_list.cpp
          formats/file_source.cpp
          formats/folder.cpp
          formats/formats.cpp
          formats/gzip.cpp
          formats/libarchive_reader.cpp
          formats/mbox.cpp
          formats/rnews.cpp
          joined_articles.cpp
          paths.cpp
          relay.cpp
          staged_ids.cpp
          stager.cpp
          staging_writer.cpp
          unrepaired.cpp)
