#!/usr/bin/env bash
# Feeds three made-up graphs to the topic `edges` until it is stopped. Its arguments go to `graphtap produce`:
#
#   examples/producer.sh --brokers localhost:9092
set -euo pipefail

# One second's edges, as "source target graph" lines. Each stays within a circle of 30 nodes, which makes
# triangles, or else goes to a node picked with a bias toward low numbers, which makes hubs.
edges() {
    awk -v second="$1" '
        function emit(graph, prefix, rate, within_circle,    nodes, i, source, target) {
            nodes = rate * sqrt(second) / 2
            for (i = 0; i < rate; i++) {
                source = int(rand() * nodes)
                target = rand() < within_circle ? source - source % 30 + int(rand() * 30) : int(nodes ^ rand())
                print prefix source, prefix target, graph
            }
        }
        BEGIN {
            srand(second)
            # With four partitions, each of these names falls in another.
            emit("follows", "user-", 2000, 0.7)
            emit("payments", "account-", 1000, 0.2)
            emit("hosts", "host-", 20, 0.5)
        }'
}

feed() {
    local second=1
    while edges "$((second++))"; do sleep 1; done
}

exec graphtap produce - --topic edges --graph-column 3 "$@" < <(feed)
