set_source_files_properties(keys_test.cpp PROPERTIES
                            COMPILE_DEFINITIONS RINGFEED_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

ringfeed_unit_test(config
  SOURCES keys_test.cpp
          newsfeeds_test.cpp
          startup_test.cpp
          syntax_test.cpp
          waiting_test.cpp)
