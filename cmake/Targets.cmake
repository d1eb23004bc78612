# ringfeed_library(NAME USES LIBRARY... SOURCES FILE...) makes the library rf_NAME. USES names
# the libraries whose headers it includes.
function(ringfeed_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;SOURCES")
  add_library(rf_${name} STATIC ${arg_SOURCES})
  target_link_libraries(rf_${name} PUBLIC ${arg_USES})
  ringfeed_use_precompiled(rf_${name} library_headers)
endfunction()

# ringfeed_program(NAME USES LIBRARY... SOURCES FILE...)
function(ringfeed_program name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;SOURCES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} ${arg_USES})
  ringfeed_use_precompiled(${name} library_headers)
endfunction()
