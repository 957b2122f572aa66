#!/usr/bin/env bash
# Builds release 0.1 from this repository's history, and upgrades apps from it under load on a real broker.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly RELEASE=be350f8
old=$PWD/target/release-$RELEASE
if [[ ! -f $old/Cargo.toml ]]; then
    mkdir -p "$old"
    git archive "$RELEASE" | tar -x -C "$old"
fi
(cd "$old" && cargo build --locked --target-dir target)
exec tests/run --bench faults -- upgrade "$old/target/debug/graphtap"
