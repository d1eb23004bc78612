ringfeed_library(spool
  USES rf_common rf_config uring::uring OpenSSL::Crypto
  SOURCES cnfs/cnfs_format.cpp
          cnfs/cnfs_reader.cpp
          cnfs/cycbuff.cpp
          cnfs/write_position.cpp
          disk.cpp
          files/file_formats.cpp
          files/file_reader.cpp
          files/small_files.cpp
          history.cpp
          in_place.cpp
          location.cpp
          maps.cpp
          md5.cpp
          read_status.cpp
          reader.cpp
          wire.cpp)
