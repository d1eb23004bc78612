# The mains and the reports are all CLI11 and JSON: slow to optimize, and never timed.
set_source_files_properties(sink_main.cpp load_main.cpp sink/report.cpp load/report.cpp
                            load/feeder_status.cpp PROPERTIES COMPILE_OPTIONS -O0)

ringfeed_library(sink sink rf_common OpenSSL::SSL ZLIB::ZLIB nlohmann_json::nlohmann_json)
ringfeed_library(load load rf_sink rf_spool)

foreach(tool sink load)
  add_executable(ringfeed-${tool} ${tool}_main.cpp)
  target_link_libraries(ringfeed-${tool} rf_${tool} CLI11::CLI11)
  install(TARGETS ringfeed-${tool})
endforeach()

file(GLOB micro_sources CONFIGURE_DEPENDS micro/*.cpp)
if(BUILD_TESTING)
  add_executable(ringfeed-micro ${micro_sources})
  target_link_libraries(ringfeed-micro rf_app rf_load benchmark::benchmark_main)
endif()
