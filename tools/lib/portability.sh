# shellcheck shell=bash
# tools/run portability. Each system is made anew under build/portability.

systems=(debian12 debian13 systemd arm64 conda-gcc conda-clang)
declare -A debian_suites=([debian12]=bookworm [debian13]=trixie)
conda_packages=(benchmark clangxx cli11 cmake fmt gmock gtest gxx libarchive libboost-devel
  liburing lmdb ninja nlohmann_json openssl pkg-config rapidcheck xxhash zlib)

# in_system ROOT COMMAND...: runs the command in ROOT/src/ringfeed. Its mounts and its processes are
# in namespaces of their own, so both end with it.
in_system() {
  # shellcheck disable=SC2016
  unshare --mount --pid --fork --kill-child sh -ec '
    mount --bind "$0" "$0"
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    mount --rbind /sys "$0/sys"
    chroot "$0" env -C /src/ringfeed HOME=/root LC_ALL=C.UTF-8 PATH=/usr/sbin:/usr/bin "$@"' "$@"
}

# make_debian SUITE ROOT
make_debian() {
  rm -rf --one-file-system "$2"
  mkdir -p "$2"
  debootstrap --variant=minbase "$1" "$2" >"$2.log" 2>&1 || { tail "$2.log" && return 1; }
  cp /etc/hosts "$2/etc/hosts"
  # No package may start its server.
  printf '#!/bin/sh\nexit 101\n' >"$2/usr/sbin/policy-rc.d"
  chmod +x "$2/usr/sbin/policy-rc.d"
  copy_source "$2/src/ringfeed"
}

# tarball_tests ROOT: the tarball was built here, and runs there before anything is installed.
tarball_tests() {
  RINGFEED_BARE_SYSTEM=$1 end_to_end_tests static packaged tests/e2e/package -k bare_system
}

# try_debian NAME
try_debian() {
  local root=$PWD/build/portability/$1
  need portability e2e
  build_packages tarball
  say "$1: debootstrap"
  make_debian "${debian_suites[$1]}" "$root"
  step "$1: the tarball" tarball_tests "$root"
  step "$1: demo" in_system "$root" tools/run demo
  if ! $quick; then
    step "$1: test" in_system "$root" tools/run test
    step "$1: the installed package under innd" in_system "$root" tests/system/installed_package.sh
  fi
}

# boot ROOT: runs its systemd until that powers off, with no network but its own loopback.
boot() {
  local status=133 # that of a reboot
  while ((status == 133)); do
    status=0
    SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1 timeout --kill-after 30 400 systemd-nspawn --quiet --boot --directory "$1" \
      --private-network --register=no --keep-unit --link-journal=no --console=passive \
      --hostname news.test.example >>"$1.log" 2>&1 || status=$?
  done
  cat "$1/root/test.log"
  [[ -e $1/root/passed ]]
}

# Tries the package that is built here, on the same release of Debian. RINGFEED_OLD_DEB may name a
# package of an earlier release, to upgrade from.
try_systemd() {
  local root=$PWD/build/portability/systemd packages
  need portability
  build_packages deb
  packages=(build/ringfeed_*.deb)
  say "systemd: debootstrap"
  make_debian "$(grep -oP '^VERSION_CODENAME=\K.*' /etc/os-release)" "$root"
  cp "${packages[0]}" "$root/root/new.deb"
  cp "${RINGFEED_OLD_DEB:-${packages[0]}}" "$root/root/old.deb"
  in_system "$root" tests/system/service.sh --prepare
  step "systemd: the service beside a feeding innd" boot "$root"
}

try_arm64() {
  local root=$PWD/build/portability/arm64
  need portability
  say "arm64: debootstrap"
  make_debian bookworm "$root"
  step "arm64: unit tests and demo under qemu" in_system "$root" tests/system/arm64.sh
}

# build_with_conda PREFIX COMPILER FOLDER: uses plain CMake, and none of this system's libraries.
build_with_conda() (
  export PATH=$1/bin:$PATH PKG_CONFIG_LIBDIR=$1/lib/pkgconfig:$1/share/pkgconfig
  local tests=ON
  if $quick; then tests=OFF; fi
  "$2" --version | head -n 1
  cmake -S . -B "$3" -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER="$2" \
    -DCMAKE_PREFIX_PATH="$1" -DCMAKE_IGNORE_PREFIX_PATH="/;/usr;/usr/local" \
    -DCMAKE_BUILD_RPATH="$1/lib" -DBUILD_TESTING=$tests &&
    cmake --build "$3" -j "$(nproc)" -- --quiet &&
    "$3/bin/ringfeed-load" demo &&
    { $quick || ctest --test-dir "$3" -j "$(nproc)" --output-on-failure --no-tests=error; }
)

# try_conda NAME COMPILER
try_conda() {
  local prefix=$PWD/build/portability/conda
  command -v micromamba >/dev/null || die "$1 needs micromamba"
  if [[ ! -x $prefix/bin/$2 ]]; then
    say "installing conda-forge's compilers and libraries into $prefix"
    micromamba create -y -q -p "$prefix" --override-channels -c conda-forge "${conda_packages[@]}"
  fi
  step "$1" build_with_conda "$prefix" "$2" "build/portability/$1"
}

try_systems() {
  local quick=false name
  if [[ ${1:-} == --quick ]]; then
    quick=true
    shift
  fi
  (($# > 0)) || set -- "${systems[@]}"
  for name in "$@"; do
    [[ " ${systems[*]} " == *" $name "* ]] || misuse "the systems are ${systems[*]}"
    [[ $name == conda* ]] || ((EUID == 0)) || die "only root can make a new Debian system"
  done
  for name in "$@"; do
    case $name in
      conda-gcc) try_conda "$name" g++ ;;
      conda-clang) try_conda "$name" clang++ ;;
      systemd) try_systemd ;;
      arm64) try_arm64 ;;
      *) try_debian "$name" ;;
    esac
  done
  finish_steps
}
