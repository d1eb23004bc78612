ringfeed_precompile(test_headers USES GTest::gmock HEADERS <gmock/gmock.h> <filesystem>)

# ringfeed_unit_test(NAME [THREADED] SOURCES FILE...) makes NAME_test, which tests rf_NAME. Tests
# that start threads are THREADED, and also run under ThreadSanitizer.
function(ringfeed_unit_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg THREADED "" SOURCES)
  add_executable(${name}_test ${arg_SOURCES})
  target_link_libraries(${name}_test rf_${name} GTest::gmock GTest::gtest_main rapidcheck)
  # Tests gain nothing from the optimizer, and it doubles their build time.
  target_compile_options(${name}_test PRIVATE -O0)
  ringfeed_use_precompiled(${name}_test test_headers)
  add_test(NAME ${name} COMMAND ${name}_test)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT RC_PARAMS=seed=1 TIMEOUT 300
                                          LABELS unit)
  if(NOT "$ENV{CI}" STREQUAL "")
    # GoogleTest exits with 0 after it has skipped a test, or left out a disabled one.
    set_property(TEST ${name} PROPERTY FAIL_REGULAR_EXPRESSION
                 "  SKIPPED |: Skipped|YOU HAVE [0-9]+ DISABLED")
  endif()
  if(arg_THREADED)
    set_property(TEST ${name} APPEND PROPERTY LABELS threaded)
  endif()
endfunction()

# ringfeed_fuzzer(NAME LIBRARY) makes fuzz_NAME from NAME.cpp.
function(ringfeed_fuzzer name library)
  ringfeed_program(fuzz_${name} USES ${library} -fsanitize=fuzzer SOURCES ${name}.cpp)
endfunction()

add_subdirectory(unit/common)
add_subdirectory(unit/config)
add_subdirectory(unit/control)
add_subdirectory(unit/import)
add_subdirectory(unit/input)
add_subdirectory(unit/journal)
add_subdirectory(unit/keeper)
add_subdirectory(unit/net)
add_subdirectory(unit/nntp)
add_subdirectory(unit/peer)
add_subdirectory(unit/queue)
add_subdirectory(unit/report)
add_subdirectory(unit/route)
add_subdirectory(unit/sender)
add_subdirectory(unit/spool)
add_subdirectory(sim)
if(RINGFEED_FUZZ)
  add_subdirectory(fuzz)
endif()
