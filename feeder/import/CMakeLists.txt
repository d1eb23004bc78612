ringfeed_library(import
  USES rf_route ZLIB::ZLIB
  SOURCES date.cpp
          formats/file_list.cpp
          formats/file_source.cpp
          formats/folder.cpp
          formats/formats.cpp
          formats/gzip.cpp
          formats/input.cpp
          formats/rnews.cpp
          history.cpp
          paths.cpp
          relay.cpp
          stager.cpp
          staging.cpp)
