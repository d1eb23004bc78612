# shellcheck shell=bash
# tools/run test and tools/run quick. Sanitized code takes twice as long to compile at -O1 as at -Og,
# which is far more than the tests would gain.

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
    with_fixed_addresses /usr/bin/python3 -m pytest -q -n $(($(nproc) * 3)) -m "$2" "${@:3}"
}

# or_no_tests COMMAND...: pytest exits with 5 when it has selected no test.
or_no_tests() { "$@" || (($? == 5)); }

# A source that no CMakeLists.txt lists would never be compiled, and a test in it would never run.
all_sources_are_listed() {
  local file status=0
  while read -r file; do
    grep -qF "\"$PWD/$file\"" build/tsan/compile_commands.json && continue
    echo "$file is in no CMakeLists.txt"
    status=1
  done < <(project_files | grep '\.cpp$' | grep -v '^tests/fuzz/')
  return $status
}

# No runner can report a test that the preprocessor removes, or that is in a file pytest ignores.
no_test_is_hidden() {
  local found
  found=$(
    grep -rlE '^\s*(TYPED_)?TEST(_[FP])?\(' tests | xargs grep -HnE '^\s*#\s*if'
    grep -rnE '^def test_' tests --include='*.py' | grep -v '^tests/e2e/[^:]*/test_[^/:]*:'
  )
  [[ -z $found ]] || { printf 'These lines can keep a test from running:\n%s\n' "$found" && false; }
}

# The first build takes whatever the other two do not, so every end-to-end test has a build.
release_marker=unsanitized
packages_marker=packaged
asan_markers="not $release_marker and not $packages_marker"

test_asan() {
  build_debug asan
  (($# > 0)) || step "unit tests under ASan and UBSan" unit_tests asan
  step "end-to-end tests under ASan and UBSan" \
    end_to_end_tests asan "$asan_markers" tests/e2e "$@"
}

# The other builds compile each library as one unit, which hides a missing include. So this one
# compiles every file, even those whose tests start no thread.
test_tsan() {
  build_debug tsan
  step "every source is listed" all_sources_are_listed
  step "no test is hidden" no_test_is_hidden
  (($# > 0)) || step "threaded unit tests under TSan" unit_tests tsan -L threaded
  step "threaded end-to-end tests under TSan" \
    end_to_end_tests tsan "threaded and not unsanitized" tests/e2e "$@"
}

build_packages_once() {
  [[ -v has_packages ]] || build_packages
  has_packages=1
}

# On Debian, the optimized programs that are tested are those of its package.
test_release() {
  local name=release
  if is_debian; then
    name=deb
    build_packages_once
  else
    build release -DBUILD_TESTING=OFF
  fi
  step "end-to-end tests of the optimized build" \
    end_to_end_tests "$name" "$release_marker" tests/e2e "$@"
}

test_packages() {
  is_debian || { skip "this is not Debian, so the packages are not tested" && return; }
  build_packages_once
  need package-tests
  step "end-to-end tests of the packages" end_to_end_tests static "$packages_marker" tests/e2e "$@"
}

prepare_tests() {
  need build unit inn e2e
  unpack_inn
  command -v promtool >/dev/null || unpack_promtool
}

run_tests() {
  [[ ${1:-asan} =~ ^(asan|tsan|release|packages)$ ]] ||
    misuse "the builds are asan, tsan, release and packages"
  export RINGFEED_WERROR=ON
  prepare_tests
  local name
  for name in ${1:-asan tsan release packages}; do "test_$name" "${@:2}"; done
  finish_steps
}

# run_quick_tests [FOLDER [PYTEST-ARGUMENT...]]: spool, feeder/spool and tests/e2e/spool all name
# the same tests.
run_quick_tests() {
  local name units=() pattern=. folder=tests/e2e
  if (($# == 0)); then
    mapfile -t units < <(basename -a tests/unit/*/)
  else
    name=$(sed -E 's,^(\./)?(feeder/|tests/(unit|e2e)/)?([^/]*).*,\4,' <<<"$1")
    [[ -n $name && (-d tests/unit/$name || -d tests/e2e/$name) ]] ||
      misuse "there are no tests of '$1' in tests/unit or tests/e2e"
    [[ -d tests/unit/$name ]] && units=("$name")
    pattern="^$name\$"
    folder=tests/e2e/$name
  fi
  export RINGFEED_WERROR=ON
  prepare_tests
  local targets=(ringfeed-sim "${units[@]/%/_test}")
  [[ -d $folder ]] && targets+=(ringfeed ringfeedctl ringfeed-load ringfeed-sink)
  build_debug debug -- "${targets[@]}"
  ((${#units[@]} == 0)) || step "unit tests" unit_tests debug -L unit -R "$pattern"
  step "simulation" build/debug/bin/ringfeed-sim 1 10
  [[ ! -d $folder ]] || step "end-to-end tests" or_no_tests end_to_end_tests debug \
    "not slow and $asan_markers" "$folder" "${@:2}"
  finish_steps
}
