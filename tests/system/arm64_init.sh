#!/bin/busybox sh
# shellcheck shell=dash
# The only process that the emulated machine of arm64.sh starts. Its last line is the result.

/bin/busybox --install -s /bin
export PATH=/bin RC_PARAMS=seed=1
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/shm
mount -t tmpfs tmpfs /dev/shm
ip link set lo up
uname -mr

result='all passed'
try() {
  echo "$*"
  # Only the end of the output is shown, unless the program fails.
  if "$@" >/tmp/output 2>&1; then
    tail -n 2 /tmp/output
  else
    cat /tmp/output
    result=FAILED
  fi
}

for program in /bin/*_test; do try "$program" --gtest_brief=1; done
try ringfeed-sim 1 50
try ringfeed-load demo
echo "arm64: $result"
poweroff -f
