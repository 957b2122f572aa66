"""Loads a sample in networkx and in igraph, and prints as JSON what each found."""

import json
import sys

import igraph
import networkx


def main() -> None:
    form, path = sys.argv[1:]
    if form == "graphml":
        first, second = networkx.read_graphml(path), igraph.Graph.Read_GraphML(path)
    else:
        first = networkx.read_edgelist(path)
        second = igraph.Graph.Read_Ncol(path, directed=False)
    assert not first.is_directed() and not second.is_directed()
    names = second.vs["name"]
    found = [
        {"nodes": list(first.nodes), "edges": list(first.edges)},
        {
            "nodes": names,
            "edges": [(names[u], names[v]) for u, v in second.get_edgelist()],
        },
    ]
    measured = {
        "triangles": sum(networkx.triangles(first).values()) // 3,
        "transitivity": networkx.transitivity(first),
        "components": len(second.connected_components()),
        "mean_clustering": second.transitivity_avglocal_undirected(mode="zero"),
        "mean_path_length": second.average_path_length(),
    }
    centres = sum(degree >= 2 for degree in second.degree())
    measured["mean_clustering"] *= second.vcount() / max(centres, 1)
    json.dump({"found": found, "measured": measured}, sys.stdout)


if __name__ == "__main__":
    main()
