add_subdirectory(sink)
add_subdirectory(load)
if(BUILD_TESTING)
  add_subdirectory(micro)
endif()

# CLI11 is slow to optimize, and runs once.
set_source_files_properties(sink_main.cpp load_main.cpp PROPERTIES COMPILE_OPTIONS -O0)
ringfeed_program(ringfeed-sink USES rf_sink CLI11::CLI11 SOURCES sink_main.cpp)
ringfeed_program(ringfeed-load USES rf_load CLI11::CLI11 SOURCES load_main.cpp)
install(TARGETS ringfeed-sink ringfeed-load)
