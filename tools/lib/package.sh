# shellcheck shell=bash
# tools/run package. Both packages hold what `cmake --install` installs.

# The Debian packages whose code is linked into the static programs.
static_sources=(libarchive-dev libboost-dev libbz2-dev libc6-dev libcli11-dev libfmt-dev liblmdb-dev
  liblzma-dev libssl-dev liburing-dev libxxhash-dev libzstd-dev nettle-dev nlohmann-json3-dev
  zlib1g-dev)

project_version() { grep -oP '^project\(ringfeed VERSION \K[0-9.]+' CMakeLists.txt; }
tarball_name() { echo "ringfeed-$(project_version)-linux-$(uname -m)"; }

# dpkg-buildpackage writes beside the source, so it is given a copy. lintian must find no fault.
# The programs are left in build/deb/bin.
build_deb() {
  local work=build/deb
  say "building the Debian package in $work"
  rm -rf "$work" build/ringfeed_*.deb
  copy_source "$work/ringfeed"
  # debhelper changes HOME, so ccache must be told where the other builds keep their objects.
  (cd "$work/ringfeed" && umask 022 &&
    CCACHE_DIR=$(ccache --get-config cache_dir) \
    RINGFEED_CMAKE_OPTIONS="$(werror_option) $(ccache_option)" \
      dpkg-buildpackage --no-sign) >"$work/log" 2>&1 ||
    { tail -n 40 "$work/log" >&2 && die "dpkg-buildpackage failed; see $work/log"; }
  ln -sr "$work/ringfeed/debian/build/bin" "$work/bin"
  lintian --allow-root --fail-on error,warning "$work"/ringfeed_*.changes >&2
  cp "$work"/ringfeed_*.deb build/
  ls build/ringfeed_*.deb
}

# copy_licences FOLDER: copies the terms of the libraries that are linked in.
copy_licences() {
  mkdir -p "$1"
  if ! is_debian; then
    say "add the licences of the linked libraries to the tarball before you pass it on"
    return
  fi
  local package
  for package in "${static_sources[@]}" libstdc++6; do
    cp "/usr/share/doc/$package/copyright" "$1/$package"
  done
  cp /usr/share/common-licenses/{Apache-2.0,GPL-3,LGPL-2.1,LGPL-3} "$1"
}

build_tarball() (
  umask 022
  name=$(tarball_name)
  tree=build/static/$name
  flags=()
  if is_debian; then
    flags=(-DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="$(make -sf debian/rules print-cxxflags)")
  fi
  # The linker warns of the name services, which these programs restrict to those built in.
  build static "${flags[@]}" 2>&1 |
    { grep -v -e "in statically linked applications" -e ": in function " >&2 || true; }
  rm -rf "$tree"
  cmake --install build/static --prefix "$tree" --strip >/dev/null
  copy_licences "$tree/share/doc/ringfeed/licences"
  tar -C build/static --owner=0 --group=0 --sort=name -czf "build/$name.tar.gz" "$name"
  echo "build/$name.tar.gz"
)

# build_packages [deb|tarball]
build_packages() {
  [[ ${*:-deb} =~ ^(deb|tarball)$ ]] || misuse "the packages are deb and tarball"
  need build package
  if [[ ${1:-deb} == deb ]]; then
    is_debian || die "only Debian can build its package; try: tools/run package tarball"
    build_deb
  fi
  if [[ ${1:-tarball} == tarball ]]; then build_tarball; fi
}
