#!/usr/bin/env bash
# Feeds three made-up graphs to the topic `edges` until it is stopped. Its arguments go to `graphtap produce`:
#
#   examples/producer.sh --brokers localhost:9092
set -euo pipefail

# One second's edges, as "source target" lines. Each is within a circle of 30 nodes, which makes triangles, or
# else goes to a node picked with a bias toward low numbers, which makes hubs.
edges() {
    awk -v second="$1" -v rate="$2" -v within_circle="$3" -v prefix="$4" 'BEGIN {
        srand(second)
        nodes = rate * sqrt(second) * 2
        for (i = 0; i < rate; i++) {
            source = int(rand() * nodes)
            target = rand() < within_circle ? source - source % 30 + int(rand() * 30) : int(nodes ^ rand())
            print prefix source, prefix target
        }
    }'
}

feed() {
    local second=1
    while edges "$((second++))" "$@"; do sleep 1; done
}

# shellcheck disable=SC2046 # one word a job
trap 'kill $(jobs -p) 2>/dev/null' EXIT
trap exit INT TERM

feed 2000 0.7 user- | graphtap produce - --topic edges --graph friends "$@" &
feed 1000 0.2 account- | graphtap produce - --topic edges --graph payments "$@" &
feed 50 0.5 host- | graphtap produce - --topic edges --graph network "$@" &
wait -n
