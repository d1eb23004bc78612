# shellcheck shell=bash
# tools/run fuzz. What a target has learnt stays in build/fuzz/corpus for the next run.

# fuzz_one TARGET SECONDS
fuzz_one() {
  local corpus=build/fuzz/corpus/$1 log=build/fuzz/$1.log extra=()
  mkdir -p "$corpus"
  [[ -d tests/fuzz/seeds/$1 ]] && extra+=("tests/fuzz/seeds/$1")
  [[ -f tests/fuzz/$1.dict ]] && extra+=("-dict=tests/fuzz/$1.dict")
  if with_fixed_addresses "build/fuzz/bin/fuzz_$1" -max_total_time="$2" -timeout=20 \
    -artifact_prefix="build/fuzz/$1-" "$corpus" "${extra[@]}" >"$log" 2>&1; then
    tail -n 1 "$log"
  else
    tail -n 60 "$log"
    return 1
  fi
}

run_fuzzers() {
  local seconds=60 target
  if [[ ${1:-} =~ ^[0-9]+$ ]]; then
    seconds=$((10#$1))
    shift
  fi
  ((seconds > 0)) || misuse "fuzz needs at least a second"
  local targets=("${@#fuzz_}")
  (($# > 0)) || mapfile -t targets < <(basename -s .cpp tests/fuzz/*.cpp)
  for target in "${targets[@]}"; do
    [[ -f tests/fuzz/$target.cpp ]] || misuse "there is no tests/fuzz/$target.cpp"
  done

  need build unit fuzz
  build_debug fuzz -- "${targets[@]/#/fuzz_}"
  for target in "${targets[@]}"; do
    step "fuzzing $target" fuzz_one "$target" "$seconds"
  done
  finish_steps
}
