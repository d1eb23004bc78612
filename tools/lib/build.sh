# shellcheck shell=bash
# The builds. Each has a folder of its own under build/, with its programs in bin/.

jobs=$(nproc)

project_files() {
  find . \( -path ./build -o -path ./.git \) -prune -o -type f -printf '%P\n' | sort
}

# copy_source FOLDER: copies the project as it stands, committed or not.
copy_source() {
  mkdir -p "$1"
  project_files | tar -cf - -T - | tar -C "$1" --no-same-owner -xf -
}

# configure NAME CMAKE-OPTION...
configure() {
  command -v cmake >/dev/null || die "CMake 3.25 or later is needed"
  local generator=()
  [[ ! -f build/$1/CMakeCache.txt ]] && command -v ninja >/dev/null && generator=(-G Ninja)
  # A folder would otherwise keep the choice of the last command that built there.
  cmake -S . -B "build/$1" "${generator[@]}" --log-level=WARNING -DRINGFEED_WERROR=OFF "${@:2}" \
    >/dev/null
}

# build NAME CMAKE-OPTION... [-- TARGET...]
build() {
  local name=$1 options=()
  shift
  while (($# > 0)) && [[ $1 != -- ]]; do
    options+=("$1")
    shift
  done
  say "building in build/$name"
  configure "$name" "${options[@]}"
  local targets=("${@:2}") quiet=()
  [[ ! -t 1 && -f build/$name/build.ninja ]] && quiet=(-- --quiet)
  cmake --build "build/$name" -j "$jobs" --target "${targets[@]:-all}" "${quiet[@]}"
}

build_release() { build release -DCMAKE_BUILD_TYPE=Release "$@"; }

# build_sanitized NAME SANITIZERS OPTIMIZATION CMAKE-OPTION... [-- TARGET...]
build_sanitized() {
  local linker=
  command -v mold >/dev/null && linker=-fuse-ld=mold
  build "$1" -DRINGFEED_SANITIZE="$2" -DCMAKE_BUILD_TYPE=Debug -DCMAKE_CXX_FLAGS_DEBUG="$3 -g1" \
    -DCMAKE_EXE_LINKER_FLAGS="$linker" "${@:4}"
}

# The sanitizers of GCC 12 and clang 14 cannot cope with the wide address randomization of newer
# kernels. Some containers do not allow it to be turned off.
with_fixed_addresses() {
  if setarch -R true 2>/dev/null; then setarch -R "$@"; else "$@"; fi
}
