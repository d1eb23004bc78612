#!/bin/bash
# Cross-builds for arm64, and runs the unit tests, the simulation and the demo there. It changes the
# system, so `tools/run portability arm64` runs it in a new one.
#
# qemu emulates a whole machine with Debian's kernel. Its user mode would hide what differs between
# processors' kernels, and has no io_uring.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tools/lib/steps.sh
source tools/lib/debian.sh

work=$PWD/build/arm64
triplet=aarch64-linux-gnu

install_packages() {
  local libraries
  mapfile -t libraries < <(grep -hE '^(lib|zlib).*-dev$' tools/packages/{build,unit}.txt)
  dpkg --add-architecture arm64
  apt_as_root update
  apt_as_root install -y --no-install-recommends cmake e2fsprogs "g++-$triplet" ninja-build \
    nlohmann-json3-dev pkgconf qemu-system-arm libstdc++6:arm64 "${libraries[@]/%/:arm64}"
}

cross_build() {
  PKG_CONFIG_LIBDIR=/usr/lib/$triplet/pkgconfig:/usr/share/pkgconfig \
    cmake -S . -B "$work/build" -G Ninja --log-level=WARNING -DRINGFEED_WERROR=ON \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=$triplet-g++
  cmake --build "$work/build" -j "$(nproc)" -- --quiet
}

# The disk has the libraries, busybox, and the source at the path that the tests were built with.
make_disk() {
  local disk=$work/disk kernel
  kernel=$(apt-cache depends linux-image-cloud-arm64:arm64 | grep -oP 'Depends: \Klinux-image\S+')
  unpack guest busybox-static:arm64 "$kernel"
  rm -rf "$disk" "$disk.img"
  mkdir -p "$disk"/{bin,dev,etc,lib/$triplet,proc,sys,tmp,var/tmp,"$PWD"}
  cp -a /usr/lib/$triplet/*.so* "$disk/lib/$triplet"
  ln -s $triplet/ld-linux-aarch64.so.1 "$disk/lib"
  cp build/guest/bin/busybox "$work"/build/bin/* "$disk/bin"
  cp -a conf docs "$disk/$PWD"
  cp tests/system/arm64_init.sh "$disk/init"
  echo '127.0.0.1 localhost' >"$disk/etc/hosts"
  mkfs.ext4 -q -d "$disk" "$disk.img" 8G
}

boot() {
  timeout 3600 qemu-system-aarch64 -machine virt -cpu neoverse-n1 -smp 2 -m 4G -nic none \
    -display none -serial stdio -no-reboot -kernel build/guest/boot/vmlinuz-* \
    -drive "file=$work/disk.img,format=raw,if=none,id=disk" -device nvme,drive=disk,serial=1 \
    -append 'root=/dev/nvme0n1 rootwait rw init=/init quiet panic=-1' </dev/null |
    tee "$work/console.log"
  grep -q '^arm64: all passed' "$work/console.log"
}

say "arm64: installing the cross compiler and qemu"
install_packages
say "arm64: building"
cross_build
make_disk
say "arm64: booting"
boot
