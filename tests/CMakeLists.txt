# The folders whose tests start threads, and so are also run under ThreadSanitizer.
set(threaded common control intake net queue report send spool)
add_custom_target(threaded_tests)

# One test program for each folder of unit/, linked with the library of the same name.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unit unit/*)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS unit/${folder}/*.cpp)
  add_executable(${folder}_test ${sources})
  target_link_libraries(${folder}_test rf_${folder} GTest::gmock GTest::gtest_main rapidcheck)
  # Tests gain nothing from the optimizer, and it doubles their build time.
  target_compile_options(${folder}_test PRIVATE -O0)
  add_test(NAME ${folder} COMMAND ${folder}_test)
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT RC_PARAMS=seed=1 TIMEOUT 300)
  if(folder IN_LIST threaded)
    set_tests_properties(${folder} PROPERTIES LABELS threaded)
    add_dependencies(threaded_tests ${folder}_test)
  endif()
endforeach()
set_source_files_properties(unit/config/keys_test.cpp PROPERTIES
                            COMPILE_DEFINITIONS RINGFEED_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB sources CONFIGURE_DEPENDS sim/*.cpp)
add_executable(ringfeed-sim ${sources})
target_link_libraries(ringfeed-sim rf_peer)
add_test(NAME simulation COMMAND ringfeed-sim 1 300)
set_tests_properties(simulation PROPERTIES TIMEOUT 600)

if(RINGFEED_FUZZ)
  file(GLOB targets CONFIGURE_DEPENDS fuzz/*.cpp)
  foreach(source ${targets})
    # fuzz/spool_token.cpp exercises the library rf_spool.
    get_filename_component(name ${source} NAME_WE)
    string(REGEX REPLACE "_.*" "" library ${name})
    add_executable(fuzz_${name} ${source})
    target_link_libraries(fuzz_${name} rf_${library} -fsanitize=fuzzer)
  endforeach()
endif()
