ringfeed_library(common . ${fmt_target} Threads::Threads uring::uring lmdb::lmdb xxhash::xxhash)
set_source_files_properties(version.cpp PROPERTIES
                            COMPILE_DEFINITIONS RINGFEED_VERSION="${PROJECT_VERSION}")
