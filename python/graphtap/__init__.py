"""Triangles, clustering, degrees and hubs of a graph, in one pass and in fixed memory.

`estimate` gives the figures of a whole graph, `nodes` those of each node, and `alerts` the dense groups and
rising hubs that appear over time. `sample` gives a subgraph, `triples` random paths of two edges, and
`evaluate` the error of any method on your graph. A `Sampler` takes edges as they come, and can be pickled and
merged.
"""

from ._console import GraphtapWarning
from ._evaluation import Evaluation
from ._jobs import alerts, estimate, evaluate, nodes, sample
from ._native import VERSION
from ._nodes import Nodes
from ._records import Alert, Estimate, Interval, Node
from ._sample import Sample
from ._sampler import Sampler
from ._tables import Records
from ._triples import Candidate, Triple, Triples, triples

__version__ = VERSION

# A pickle then names the public place of the class, which later releases keep.
Sampler.__module__ = __name__

__all__ = [
    "Alert",
    "Candidate",
    "Estimate",
    "Evaluation",
    "GraphtapWarning",
    "Interval",
    "Node",
    "Nodes",
    "Records",
    "Sample",
    "Sampler",
    "Triple",
    "Triples",
    "alerts",
    "estimate",
    "evaluate",
    "nodes",
    "sample",
    "triples",
]
