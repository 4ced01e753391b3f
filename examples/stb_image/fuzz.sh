#!/bin/sh
# Fuzzes stb_image with AFL++, in the current folder. Needs Debian's afl++ and libstb-dev.
# Usage: fuzz.sh [SECONDS]
set -eu
here=$(dirname "$0")

# 1. The target: a plain build with debug info. TARGET_CC is for hosts that need a cross compiler.
${TARGET_CC:-cc} -g "$here/load_image.c" -o load_image -lm

# 2. Some valid inputs.
mkdir -p in
cc "$here/make_seeds.c" -o make_seeds -lm
./make_seeds

# 3. Check that they run clean. This also fills the analysis cache.
effsan-triage in -- ./load_image @@

# 4. Fuzz. For the whole program, write: effsan-fuzz ./load_image @@
afl-fuzz -i in -o out -V "${1:-300}" -- effsan-fuzz --function load_image ./load_image

# 5. One report for each bug, with its smallest input. The status is 66 if there are any.
effsan-triage --timeout 2 --json bugs.json out -- ./load_image @@
