# shellcheck shell=bash
# tools/run lint.

# on_files PATTERN COMMAND...: runs the command on the chosen files that match, if there are any.
on_files() {
  printf '%s\n' "${files[@]}" | { grep -P "$1" || true; } | xargs -r -d '\n' "${@:2}"
}

# merged_unit NAME PATTERN: writes a file that includes the units that match, and prints its path.
merged_unit() {
  units | grep -P "$2" | sed 's/.*/#include "&"/' >"build/lint/$1"
  echo "$PWD/build/lint/$1"
}

units() { grep -oP '"file": "\K[^"]+' build/lint/compile_commands.json; }

# clang-tidy spends most of its time in library headers. So a full run takes the feeder's libraries
# as one unit, and their tests as another. The build is only configured, to learn the flags.
clang_tidy() {
  configure lint -DCMAKE_UNITY_BUILD="$1" || return
  local files=("${files[@]}") libraries='/lint/feeder/.*/rf_' tests='/lint/tests/unit/'
  if [[ $1 == ON ]]; then
    mapfile -t files < <(merged_unit tests/unit/all.cpp "$tests"
      merged_unit feeder/all.cpp "$libraries"
      units | grep -vP "$libraries|$tests")
  fi
  on_files '\.(cpp|cxx)$' -n 1 -P "$(nproc)" clang-tidy -p build/lint --quiet \
    --extra-arg=-Wno-unknown-warning-option --extra-arg=-fno-caret-diagnostics \
    --extra-arg=-fdelayed-template-parsing
}

run_linters() {
  need build unit lint
  local files=("$@") whole=OFF
  if (($# == 0)); then
    mapfile -t files < <(project_files)
    whole=ON
  fi
  step clang-format on_files '\.(cpp|h)$' clang-format --dry-run --Werror
  step shellcheck on_files '\.(sh|bash|prerm)$|^(tools|\.ci)/run$' shellcheck --external-sources
  step flake8 on_files '\.py$' /usr/bin/python3 -m flake8
  step mypy on_files '^(?!.*(/test_[^/]*|/conftest)\.py$).*\.py$' \
    /usr/bin/python3 -m mypy --strict --explicit-package-bases --cache-dir build/mypy
  step clang-tidy clang_tidy "$whole"
  finish_steps
}
