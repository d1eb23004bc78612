# shellcheck shell=bash
# The builds. Each is a preset of CMakePresets.json, and has its programs in build/NAME/bin.

jobs=$(nproc)

# Relative paths let ccache share objects between builds, and between copies of the source.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
# The first two let it take files that use a precompiled header. debhelper sets a locale of its own.
export CCACHE_SLOPPINESS=pch_defines,time_macros,locale

project_files() {
  find . \( -path ./build -o -path ./.git \) -prune -o -type f -printf '%P\n' | sort
}

# copy_source FOLDER: copies the project as it stands, committed or not.
copy_source() {
  mkdir -p "$1"
  project_files | tar -cf - -T - | tar -C "$1" --no-same-owner -xf -
}

# These are given every time, or a folder would keep the choice of the last command that built there.
werror_option() { echo "-DRINGFEED_WERROR=${RINGFEED_WERROR:-OFF}"; }
ccache_option() { echo "-DCMAKE_CXX_COMPILER_LAUNCHER=$(command -v ccache)"; }

# configure NAME CMAKE-OPTION...
configure() {
  command -v cmake >/dev/null || die "CMake 3.25 or later is needed"
  local generator=()
  [[ ! -f build/$1/CMakeCache.txt ]] && command -v ninja >/dev/null && generator=(-G Ninja)
  cmake --preset "$1" "${generator[@]}" --log-level=WARNING "$(werror_option)" \
    "$(ccache_option)" "${@:2}" >/dev/null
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

# build_debug NAME CMAKE-OPTION... [-- TARGET...]: as build, but links with mold if it is installed.
build_debug() {
  local linker=
  command -v mold >/dev/null && linker=-fuse-ld=mold
  # In this mode ccache saves a run of the preprocessor for each file that it has not seen.
  CCACHE_DEPEND=1 build "$1" -DCMAKE_EXE_LINKER_FLAGS="$linker" "${@:2}"
}

# The sanitizers of GCC 12 and clang 14 cannot cope with the wide address randomization of newer
# kernels. Some containers do not allow it to be turned off.
with_fixed_addresses() {
  if setarch -R true 2>/dev/null; then setarch -R "$@"; else "$@"; fi
}
