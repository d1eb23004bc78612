# CLI11 is slow to optimize, and runs once.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(ringfeedctl ${sources})
target_link_libraries(ringfeedctl rf_control rf_send rf_check)
install(TARGETS ringfeedctl)
