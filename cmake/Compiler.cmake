if(NOT CMAKE_SYSTEM_NAME STREQUAL Linux OR NOT CMAKE_SIZEOF_VOID_P EQUAL 8
   OR NOT CMAKE_CXX_BYTE_ORDER STREQUAL LITTLE_ENDIAN)
  # INN lays out its tokens and its stores in another way on such a machine.
  message(FATAL_ERROR "ringfeed needs 64-bit little-endian Linux")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include_directories(${PROJECT_SOURCE_DIR})
# With no trace of the folder in the objects, ccache can share them between copies of the source.
add_compile_options(-ffile-prefix-map=${PROJECT_SOURCE_DIR}=.)
add_compile_definitions(_FILE_OFFSET_BITS=64 ZLIB_CONST)
# Designated initializers leave fields at their defaults on purpose, and GCC 12's -Wrestrict
# misfires inside std::string.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict> -fstack-protector-strong -fPIE)
if(RINGFEED_WERROR)
  add_compile_options(-Werror)
endif()
if(RINGFEED_SANITIZE)
  add_compile_options(-fsanitize=${RINGFEED_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_compile_definitions(RINGFEED_SANITIZED _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${RINGFEED_SANITIZE})
endif()
if(RINGFEED_STATIC)
  add_compile_definitions(RINGFEED_STATIC)
  add_link_options(-static-pie)
endif()
if(RINGFEED_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
