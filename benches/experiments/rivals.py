"""headtail's rivals: a uniform sample of nodes, joined to a counter of heavy hitters."""

import random
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate
from math import inf

from harness import Json

# How many nodes have at least degree 1, 2 and so on, up to the highest.
Curve = list[float]


def at_least(nodes: Counter[int], scale: float = 1) -> Curve:
    falling = (scale * nodes[degree] for degree in range(max(nodes), 0, -1))
    return list(accumulate(falling))[::-1]


def from_points(points: list[Json]) -> Curve:
    curve: Curve = []
    for point in points:
        curve += [point["at_least"]] * (point["degree"] - len(curve))
    return curve


def farthest(curve: Curve, other: Curve, enough: float) -> float:
    # A step is a run of degrees with one count. The last has none, and no end.
    counts = [*other, 0]
    firsts = [at + 1 for at, n in enumerate(counts) if at == 0 or n != counts[at - 1]]
    steps = list(zip(firsts, [*(first - 1 for first in firsts[1:]), inf]))
    worst = 0.0
    for degree, nodes in enumerate(curve, 1):
        nearest, own = inf, bisect_right(firsts, degree) - 1
        for side in (range(own, len(steps)), range(own - 1, -1, -1)):
            for step in side:
                first, last = steps[step]
                shift = max(first - degree, degree - last, 0) / degree
                if nearest <= max(worst, shift):
                    break
                gap = abs(nodes - counts[first - 1]) / nodes
                nearest = min(nearest, max(shift, gap))
        worst = max(worst, nearest)
        if worst >= enough:
            break
    return worst


def distance(truth: Curve, curve: Curve, enough: float = inf) -> float:
    """The Relative Hausdorff distance, or some value of at least `enough` if it is that."""
    return max(farthest(truth, curve, enough), farthest(curve, truth, enough))


def head(degrees: Counter[int], held: int, rng: random.Random) -> Curve:
    kept = rng.sample(list(degrees.values()), held)
    return at_least(Counter(kept), len(degrees) / held)


def best_join(truth: Curve, low: Curve, high: Curve) -> float:
    """As in the paper, the truth chooses the degree at which the curves are joined."""
    best = inf
    for degree in sorted({round(1.1**step) for step in range(200)}):
        if degree <= len(low):
            best = min(best, distance(truth, low[:degree] + high[degree:], best))
    return best


def frequent(ends: list[int], counters: int) -> Iterable[int]:
    """Misra and Gries, 1982."""
    counts: dict[int, int] = {}
    for node in ends:
        counts[node] = counts.get(node, 0) + 1
        if len(counts) > counters:
            counts = {node: seen - 1 for node, seen in counts.items() if seen > 1}
    return counts.values()


def lossy_counting(ends: list[int], counters: int) -> Iterable[int]:
    """Manku and Motwani, 2002. A bucket is `counters` wide, so it may hold a few more."""
    counts: Counter[int] = Counter()
    missed: dict[int, int] = {}
    for bucket, start in enumerate(range(0, len(ends), counters)):
        missed = {
            node: most for node, most in missed.items() if counts[node] + most > bucket
        }
        counts = Counter({node: counts[node] for node in missed})
        counts.update(ends[start : start + counters])
        missed = {node: missed.get(node, bucket) for node in counts}
    return counts.values()


def space_saving(ends: list[int], counters: int) -> Iterable[int]:
    """Metwally, Agrawal and El Abbadi, 2005."""
    counts: dict[int, int] = {}
    with_count: defaultdict[int, set[int]] = defaultdict(set)
    least = 1
    for node in ends:
        if seen := counts.get(node, 0):
            with_count[seen].remove(node)
        elif len(counts) == counters:
            while not with_count[least]:
                least += 1
            seen = counts.pop(with_count[least].pop())
        counts[node] = seen + 1
        with_count[seen + 1].add(node)
    return counts.values()


COUNTERS = {
    "frequent": frequent,
    "lossy counting": lossy_counting,
    "space saving": space_saving,
}
