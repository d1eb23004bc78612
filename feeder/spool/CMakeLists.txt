ringfeed_library(spool
  USES rf_common rf_config uring::uring OpenSSL::Crypto
  SOURCES cnfs/cnfs_format.cpp
          cnfs/cnfs_reader.cpp
          cnfs/cycbuff.cpp
          disk.cpp
          files/file_formats.cpp
          files/file_reader.cpp
          files/small_files.cpp
          history.cpp
          location.cpp
          long_body.cpp
          maps.cpp
          md5.cpp
          read_status.cpp
          reader.cpp
          text_loader.cpp
          wire.cpp)
