# shellcheck shell=bash
# tools/run test. Sanitized code takes twice as long to compile at -O1 as at -Og, which is far more
# than the tests would gain.

# unit_tests BUILD CTEST-ARGUMENT...
unit_tests() {
  with_fixed_addresses ctest --test-dir "build/$1" -j "$(nproc)" --output-on-failure \
    --no-tests=error "${@:2}"
}

# end_to_end_tests BUILD MARKERS PYTEST-ARGUMENT...
end_to_end_tests() {
  # These tests mostly wait, so there is room for more of them than there are cores.
  RINGFEED_BIN=$PWD/build/$1/bin RINGFEED_INN=$PWD/build/inn \
    PATH=$PATH:$PWD/build/prometheus/usr/bin \
    with_fixed_addresses /usr/bin/python3 -m pytest -q -n $(($(nproc) * 2)) -m "$2" \
    tests/e2e "${@:3}"
}

# A source that no CMakeLists.txt lists would never be compiled, and a test in it would never run.
all_sources_are_listed() {
  local file status=0
  while read -r file; do
    grep -qF "\"$PWD/$file\"" build/debug/compile_commands.json && continue
    echo "$file is in no CMakeLists.txt"
    status=1
  done < <(project_files | grep '\.cpp$' | grep -v '^tests/fuzz/')
  return $status
}

# The other builds compile each library as one unit, which hides a missing include.
test_debug() {
  build_debug debug -DRINGFEED_WERROR=ON
  step "every source is listed" all_sources_are_listed
}

test_asan() {
  build_debug asan -DRINGFEED_WERROR=ON
  (($# > 0)) || step "unit tests under ASan and UBSan" unit_tests asan
  step "end-to-end tests under ASan and UBSan" end_to_end_tests asan \
    "not unsanitized and not packaged" "$@"
}

test_tsan() {
  build_debug tsan -DRINGFEED_WERROR=ON \
    -- threaded_tests ringfeed ringfeedctl ringfeed-load ringfeed-sink
  (($# > 0)) || step "threaded unit tests under TSan" unit_tests tsan -L threaded
  step "threaded end-to-end tests under TSan" \
    end_to_end_tests tsan "threaded and not unsanitized" "$@"
}

test_release() {
  build release -DBUILD_TESTING=OFF -DRINGFEED_WERROR=ON
  step "end-to-end tests of the release build" end_to_end_tests release unsanitized "$@"
}

test_packages() {
  is_debian || { say "this is not Debian, so the packages are not tested" && return; }
  build_packages
  need package-tests
  step "end-to-end tests of the packages" end_to_end_tests static packaged "$@"
}

run_tests() {
  [[ ${1:-asan} =~ ^(debug|asan|tsan|release|packages)$ ]] ||
    misuse "the builds are debug, asan, tsan, release and packages"
  need build unit inn e2e
  unpack_inn
  command -v promtool >/dev/null || unpack_promtool
  local name
  for name in ${1:-debug asan tsan release packages}; do "test_$name" "${@:2}"; done
  finish_steps
}
