# Library headers take most of the time of a debug build, so there they are compiled once. The
# optimized builds do without, and would show a missing include of one of them.

# ringfeed_precompile(NAME USES LIBRARY... HEADERS HEADER...) makes the target NAME, if this build
# gains from it.
function(ringfeed_precompile name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;HEADERS")
  if(NOT CMAKE_BUILD_TYPE STREQUAL Debug OR NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  file(CONFIGURE OUTPUT ${source} CONTENT "")
  add_library(${name} OBJECT ${source})
  target_link_libraries(${name} PRIVATE ${fmt_target} ${arg_USES})
  target_compile_options(${name} PRIVATE -O0)
  target_precompile_headers(${name} PRIVATE <fmt/format.h> <algorithm> <atomic> <chrono>
                            <condition_variable> <deque> <functional> <map> <memory> <mutex>
                            <optional> <random> <set> <span> <thread> <variant> ${arg_HEADERS})
endfunction()

# ringfeed_use_precompiled(TARGET NAME) is for a target that is compiled with -O0.
function(ringfeed_use_precompiled target name)
  if(TARGET ${name})
    target_precompile_headers(${target} REUSE_FROM ${name})
  endif()
endfunction()

if(CMAKE_CXX_FLAGS_DEBUG MATCHES "-O0")
  ringfeed_precompile(library_headers)
endif()
