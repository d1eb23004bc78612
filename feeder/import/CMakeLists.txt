ringfeed_library(import
  USES rf_common rf_config rf_route rf_spool ZLIB::ZLIB
  SOURCES date.cpp
          formats/byte_reader.cpp
          formats/file_list.cpp
          formats/file_source.cpp
          formats/folder.cpp
          formats/formats.cpp
          formats/gzip.cpp
          formats/rnews.cpp
          paths.cpp
          relay.cpp
          staged_ids.cpp
          stager.cpp
          staging_writer.cpp)
