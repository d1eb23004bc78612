ringfeed_unit_test(spool THREADED
  SOURCES cnfs_test.cpp
          files_test.cpp
          formats_test.cpp
          long_body_test.cpp
          system_errors_test.cpp)
