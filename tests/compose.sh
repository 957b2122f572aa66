#!/usr/bin/env bash
# Brings up docker-compose.yml as a project of its own, checks it, and removes it. Needs Docker, curl and jq.
set -euo pipefail
cd "$(dirname "$0")/.."

export COMPOSE_PROJECT_NAME=graphtap-test KAFKA_PORT=29092 PAGE_PORTS=29464-29467
readonly PATIENCE=240

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

for tool in docker curl jq; do
    command -v "$tool" >/dev/null || fail "this test needs $tool; install it"
done
docker info >/dev/null 2>&1 || fail "this test needs a running Docker engine, and \`docker info\` reaches none"
if docker compose version >/dev/null 2>&1; then
    compose=(docker compose)
elif command -v docker-compose >/dev/null; then
    compose=(docker-compose)
else
    fail "this test needs Docker Compose; install it"
fi

clean_up() {
    (($? == 0)) || "${compose[@]}" logs --tail 30 >&2
    "${compose[@]}" down --volumes
}
trap clean_up EXIT

eventually() {
    local claim=$1 deadline=$((SECONDS + PATIENCE))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "$claim"
        sleep 1
    done
    echo "ok: $claim"
}

get() { curl --silent --fail --max-time 10 "http://$(docker port "$1" 9464/tcp)$2"; }
answers() { get "$1" "$2" | jq --exit-status -n "input | $3"; }
has_page() { [[ $(get "$1" /) == *"<title>graphtap</title>"* ]]; }
is_healthy() { [[ $(docker inspect --format '{{.State.Health.Status}}' "$1") == healthy ]]; }
owns() { answers "$1" /status ".ready and (.partitions | length) == $2"; }
shows_all() { answers "$1" '/estimates?sort=name' 'map(select(.triangles.value > 0).graph) == ["follows", "hosts", "payments"]'; }
records() { get "$1" '/estimates?sort=name' | jq --compact-output 'map(.records)'; }
is_past() { answers "$1" '/estimates?sort=name' "[map(.records), $2] | transpose | all(.[0] > .[1])"; }

"${compose[@]}" up --build --detach
first=$("${compose[@]}" ps -q graphtap)
eventually "the health check passes" is_healthy "$first"
eventually "it does not run as root" test "$(docker exec "$first" id -u)" -gt 0
eventually "the page is served" has_page "$first"
eventually "one instance owns all four partitions" owns "$first" 4
eventually "the producer's three graphs have estimates" shows_all "$first"

"${compose[@]}" up --detach --no-recreate --scale graphtap=2
second=$("${compose[@]}" ps -q graphtap | grep -v "$first")
for instance in "$first" "$second"; do
    eventually "${instance:0:12} owns two partitions" owns "$instance" 2
    eventually "${instance:0:12} shows all three graphs" shows_all "$instance"
done

before=$(records "$first")
docker stop "$first" >/dev/null
eventually "a stop is clean" test "$(docker inspect --format '{{.State.ExitCode}}' "$first")" -eq 0
eventually "the other instance takes over" owns "$second" 4
eventually "every count carries on" is_past "$second" "$(records "$second")"
eventually "no count went back" is_past "$second" "$before"
