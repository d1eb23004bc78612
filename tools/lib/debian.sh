# shellcheck shell=bash
# Debian packages: those that are installed, and those that are only unpacked under build/.

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "there is no sudo here; as root, run: $*"
  fi
}

# The lock lets two commands start side by side on a new machine.
apt_as_root() {
  mkdir -p build
  as_root flock build env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -o DPkg::Lock::Timeout=300 "$@" >/dev/null
}

is_debian() { command -v dpkg-query >/dev/null && command -v apt-get >/dev/null; }

# install_missing PACKAGE...
install_missing() {
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  say "installing ${missing[*]}"
  # One unreachable source must not stop us if the others have what we need.
  apt_as_root update || true
  apt_as_root install -y --no-install-recommends "${missing[@]}"
}

# need LIST...: installs what is missing of tools/packages/LIST.txt. Off Debian it names the
# packages and goes on; CMake then says which libraries it lacks.
need() {
  local list packages=()
  for list in "$@"; do
    mapfile -t -O "${#packages[@]}" packages < <(grep -v '^#' "tools/packages/$list.txt")
  done
  if is_debian; then
    install_missing "${packages[@]}"
  else
    say "this is not Debian; going on, if you have the likes of: ${packages[*]}"
  fi
}

# unpack NAME PACKAGE...: puts the packages' files in build/NAME. For packages whose installation
# would start a server.
unpack() {
  local target=build/$1 draft=build/$1.partial archive
  shift
  [[ -d $target ]] && return
  if ! is_debian; then
    skip "this is not Debian, so there is no $target, and what needs it is left out"
    return
  fi
  say "unpacking $* into $target"
  rm -rf "$draft"
  mkdir -p "$draft/root"
  if ! (cd "$draft" && apt-get -qq download "$@" 2>/dev/null); then
    apt_as_root update || true
    (cd "$draft" && apt-get -qq download "$@")
  fi
  for archive in "$draft"/*.deb; do dpkg -x "$archive" "$draft/root"; done
  chmod -R ug-s "$draft/root"
  mv "$draft/root" "$target"
  rm -rf "$draft"
}

# The names of INN's shared libraries differ from one Debian release to the next.
unpack_inn() {
  unpack inn inn2 inn2-inews
  is_debian || return 0
  local libraries
  mapfile -t libraries < <(LC_ALL=C apt-cache depends inn2 inn2-inews |
    grep -oP '^  Depends: \Klib\S+(?<!-perl)$')
  install_missing "${libraries[@]}"
}

# From Debian 13 on, promtool has a package of its own.
unpack_promtool() {
  local package=prometheus
  if is_debian && apt-cache show promtool 2>/dev/null | grep '^Package:' >/dev/null; then
    package=promtool
  fi
  unpack prometheus "$package"
}
