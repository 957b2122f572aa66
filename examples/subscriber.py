"""Follows graphtap's estimates, and checks each against the schema before it prints it.

pip install -r examples/requirements.txt
python examples/subscriber.py --brokers localhost:9092
"""

import argparse
import json
import sys
import uuid
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from confluent_kafka import Consumer
from jsonschema import Draft202012Validator, ValidationError

SCHEMA = Path(__file__).resolve().parent.parent / "schemas" / "estimate.schema.json"


def estimates(consumer: Consumer) -> Iterator[dict[str, Any]]:
    validator = Draft202012Validator(json.loads(SCHEMA.read_bytes()))
    while True:
        message = consumer.poll(1.0)
        if message is None:
            continue
        if error := message.error():
            print(f"warning: {error.str()}", file=sys.stderr)
            continue
        try:
            estimate = json.loads(message.value() or b"null")
            validator.validate(estimate)
        except (ValueError, ValidationError) as problem:
            place = f"partition {message.partition()}, offset {message.offset()}"
            sys.exit(f"error: {place} is not an estimate: {problem!r}")
        yield estimate


def describe(estimate: dict[str, Any]) -> str:
    # A graph's name may hold anything, so it is printed with escapes.
    line = f"{estimate['graph']!r}: {estimate['records']:,} records"
    # A figure that the sampler can't estimate is null.
    if triangles := estimate["triangles"]:
        line += ", {value:,.0f} triangles ({low:,.0f} to {high:,.0f})".format(
            **triangles
        )
    return line + "".join(f" [{warning['code']}]" for warning in estimate["warnings"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Follow graphtap's estimates.")
    parser.add_argument("--brokers", default="localhost:9092")
    parser.add_argument("--topic", default="graphtap.estimates")
    parser.add_argument("--count", type=int, help="stop after this many estimates")
    args = parser.parse_args()

    settings = {
        "bootstrap.servers": args.brokers,
        "group.id": f"subscriber-{uuid.uuid4()}",
        "auto.offset.reset": "earliest",
        "enable.auto.commit": False,
        # Without this, a client also sees the estimates of aborted transactions.
        "isolation.level": "read_committed",
    }
    with closing(Consumer(settings)) as consumer, suppress(KeyboardInterrupt):
        consumer.subscribe([args.topic])
        for estimate in islice(estimates(consumer), args.count):
            print(describe(estimate), flush=True)


if __name__ == "__main__":
    main()
