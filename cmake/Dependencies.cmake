# Finds the libraries, and names all that are missing or too old in one message. The least version
# of each is Debian 12's, which is the oldest that is tested.
set(missing_libraries "")

if(RINGFEED_STATIC)
  set(CMAKE_FIND_LIBRARY_SUFFIXES .a)
  set(OPENSSL_USE_STATIC_LIBS ON)
  set(ZLIB_USE_STATIC_LIBS ON)
endif()

# need_package(NAME VERSION [find_package option...]) is for a library that CMake knows, or that
# comes with a CMake config.
macro(need_package name version)
  find_package(${name} ${version} QUIET ${ARGN})
  # A config may take a newer major version for an incompatible one.
  if(NOT ${name}_FOUND)
    find_package(${name} QUIET ${ARGN})
  endif()
  if(NOT ${name}_FOUND OR (${name}_VERSION AND ${name}_VERSION VERSION_LESS ${version}))
    list(APPEND missing_libraries "${name} ${version}")
  endif()
endmacro()

# need_c_library(NAME VERSION PKG-CONFIG-MODULE HEADER) makes the target NAME::NAME. Some systems
# ship no .pc file, and then the header and the library are looked for by name, of any version.
function(need_c_library name version module header)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${module})
  endif()
  if(${name}_FOUND)
    if(NOT ${name}_VERSION VERSION_LESS version)
      add_library(${name}::${name} ALIAS PkgConfig::${name})
      return()
    endif()
  else()
    find_path(${name}_HEADER_FOLDER ${header})
    find_library(${name}_LIBRARY ${name})
    if(${name}_HEADER_FOLDER AND ${name}_LIBRARY)
      add_library(${name}::${name} INTERFACE IMPORTED GLOBAL)
      target_include_directories(${name}::${name} INTERFACE ${${name}_HEADER_FOLDER})
      target_link_libraries(${name}::${name} INTERFACE ${${name}_LIBRARY})
      return()
    endif()
  endif()
  set(missing_libraries ${missing_libraries} "${module} ${version}" PARENT_SCOPE)
endfunction()

find_package(Threads REQUIRED)
find_package(PkgConfig QUIET)
need_package(fmt 9.1)
need_package(CLI11 2.1)
need_package(OpenSSL 3.0)
need_package(ZLIB 1.2.13)
need_package(nlohmann_json 3.11)
need_package(Boost 1.74 CONFIG)
need_c_library(archive 3.6.2 libarchive archive.h)
need_c_library(uring 2.3 liburing liburing.h)
need_c_library(lmdb 0.9.24 lmdb lmdb.h)
need_c_library(xxhash 0.8.1 libxxhash xxhash.h)
if(RINGFEED_STATIC AND TARGET archive::archive)
  # These are what the readers in use need. libarchive's .pc file also lists those of all its other
  # readers and writers, such as libxml2.
  get_target_property(archive_target archive::archive ALIASED_TARGET)
  if(NOT archive_target)
    set(archive_target archive::archive)
  endif()
  need_c_library(bz2 1.0 bzip2 bzlib.h)
  need_c_library(lzma 5.4 liblzma lzma.h)
  need_c_library(nettle 3.8 nettle nettle/aes.h)
  need_c_library(zstd 1.5 libzstd zstd.h)
  target_link_libraries(${archive_target}
                        INTERFACE bz2::bz2 lzma::lzma nettle::nettle zstd::zstd ZLIB::ZLIB)
endif()
if(BUILD_TESTING)
  need_package(GTest 1.12 CONFIG)
  need_package(benchmark 1.7)
  find_package(rapidcheck QUIET)
  if(NOT rapidcheck_FOUND)
    list(APPEND missing_libraries rapidcheck)
  endif()
endif()

if(missing_libraries)
  list(JOIN missing_libraries "\n  " names)
  message(FATAL_ERROR "Install the development files of these libraries, in these versions or "
                      "later ones:\n  ${names}\nGTest, benchmark and rapidcheck are not needed "
                      "with -DBUILD_TESTING=OFF.")
endif()

# LMDB's file format changes with 0.9.90, the first preview of 1.0, and common/lmdb/ reads the file
# itself. The header is asked, since not every system has a .pc file.
get_target_property(lmdb_folders lmdb::lmdb INTERFACE_INCLUDE_DIRECTORIES)
find_file(lmdb_header lmdb.h HINTS ${lmdb_folders} NO_CACHE REQUIRED)
file(STRINGS ${lmdb_header} lmdb_lines REGEX "^#define[ \t]+MDB_VERSION_(MAJOR|MINOR|PATCH)")
string(REGEX MATCHALL "[0-9]+" lmdb_numbers "${lmdb_lines}")
list(JOIN lmdb_numbers . lmdb_release)
if(lmdb_release VERSION_GREATER_EQUAL 0.9.90)
  message(FATAL_ERROR "LMDB ${lmdb_release} has another file format; ringfeed needs LMDB 0.9. "
                      "It was found as ${lmdb_header}.")
endif()

# Debian has no static build of fmt.
if(RINGFEED_STATIC OR RINGFEED_INLINE_FMT)
  set(fmt_target fmt::fmt-header-only)
else()
  set(fmt_target fmt::fmt)
endif()
