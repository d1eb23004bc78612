# shellcheck shell=bash
# Messages, and steps that may fail without hiding the results of later ones.

failed_steps=()

say() { printf '== [%d:%02d] %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$*" >&2; }

die() {
  echo "tools/run: $*" >&2
  exit 1
}

misuse() {
  echo "tools/run: $*; see tools/run --help" >&2
  exit 2
}

# step NAME COMMAND...
step() {
  say "$1"
  "${@:2}" || failed_steps+=("$1")
}

# skip MESSAGE: says that something is left out, which in CI is a failure.
skip() {
  say "$1"
  [[ -z ${CI:-} ]] || failed_steps+=("CI allows no skips: $1")
}

finish_steps() {
  ((${#failed_steps[@]} > 0)) || { say "all passed" && return; }
  local name
  for name in "${failed_steps[@]}"; do say "FAILED: $name"; done
  exit 1
}
