"""From a Parquet file of edges to its figures, two plots and a networkx sample.

    python parquet_to_plot.py [EDGES.parquet] [PLOT.png]

With no file, it writes one of a generated graph. It needs matplotlib and networkx, and pyarrow for that file.
"""

import sys
from pathlib import Path

import networkx
from matplotlib.figure import Figure

import graphtap


def generate(path: Path) -> None:
    import pyarrow.parquet

    sources, targets = zip(*networkx.powerlaw_cluster_graph(30_000, 5, 0.5, seed=1).edges, strict=True)
    pyarrow.parquet.write_table(pyarrow.table({"source": sources, "target": targets}), path)


def main() -> None:
    edges = Path(sys.argv[1]) if len(sys.argv) > 1 else Path("generated.parquet")
    plot = sys.argv[2] if len(sys.argv) > 2 else "graph.png"
    if len(sys.argv) == 1 and not edges.exists():
        generate(edges)

    figures = graphtap.estimate(edges, memory="256KiB")
    print(figures)

    sample = graphtap.sample(edges, "induced-edge:nodes=300").to_networkx()
    print(f"\nThe sample has {len(sample)} nodes and a transitivity of {networkx.transitivity(sample):.3f}.")

    figure = Figure(figsize=(15, 4.5), layout="constrained")
    degrees, errors, drawing = figure.subplots(1, 3)
    figures.plot_degrees(degrees, label="in 256 KiB")
    graphtap.estimate(edges, "exact").plot_degrees(degrees)
    graphtap.evaluate(edges, memory=["64KiB", "128KiB", "256KiB"], runs=10).plot_error(axes=errors)
    core = sample.subgraph(max(networkx.connected_components(sample), key=len))
    networkx.draw(core, networkx.spring_layout(core, seed=1), drawing, node_size=12, width=0.3)
    drawing.set_title("the sample's largest component")
    figure.savefig(plot)
    print(f"Wrote {plot}.")


if __name__ == "__main__":
    main()
