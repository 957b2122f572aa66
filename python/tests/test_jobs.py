"""Each function gives what its command gives, and results that print, plot and turn into frames."""

import doctest
import math
import pickle
import re
from collections import Counter

import networkx
import pandas
import pytest
from conftest import ROOT
from matplotlib.figure import Figure

import graphtap


def flags(options):
    return [f"--{name.replace('_', '-')}{'' if it is True else f'={it}'}" for name, it in options.items()]


@pytest.mark.parametrize(
    "options",
    [
        {"sampler": "exact", "directed": True},
        {"bipartite": True, "where": "amount >= 5", "memory": "64KiB"},
        {"deletions": "edge", "delete_when": "amount == 0"},
        {"deletions": "row", "key": "payer"},
        {"sampler": "gsh-t:p=0.1,q=0.2", "seed": 7},
        {"sampler": "headtail:ph=0.1,pt=0.05"},
        {"sampler": "t-sample:base=2000"},
        {"sampler": "pies:nodes=500"},
    ],
)
def test_an_estimate_is_the_commands(options, payments, csv, records, command):
    figures = graphtap.estimate(payments, **options)
    assert [figures.to_dict()] == records("estimate", csv, *flags(options))
    assert repr(figures) == command("estimate", csv, *flags(options)).rstrip()
    assert pickle.loads(pickle.dumps(figures)) == figures
    assert len(figures.to_pandas()) == len(figures.to_polars()) == len(figures.to_arrow()) == 1


def test_an_estimate_has_every_field_of_its_record(payments):
    figures = graphtap.estimate(payments)
    assert {name for name in figures.to_dict() if not hasattr(figures, name)} == {"version", "source"}
    assert figures.hubs.to_pandas().to_dict("records") == figures.to_dict()["hubs"]


def test_windows_are_the_commands_and_make_a_frame(payments, csv, records):
    options = {"window": "14d", "step": "7d", "time": "at"}
    windows = graphtap.estimate(payments, ["exact", "profile:edges=5000"], **options)
    expected = records("estimate", csv, *flags(options), "--sampler=exact", "--sampler=profile:edges=5000")
    assert [window.to_dict() for window in windows] == expected
    for frame in [windows.to_pandas(), windows.to_polars().to_pandas(), windows.to_arrow().to_pandas()]:
        assert frame.triangles_high.tolist() == [record["triangles"]["high"] for record in expected]
        assert frame.window_end.tolist() == [pandas.Timestamp(record["window"]["end"]) for record in expected]
    assert "more" in repr(windows)
    with pytest.warns(graphtap.GraphtapWarning, match=r"too late.*grace='\d+d'"):
        graphtap.estimate(payments[::-1], **options)


def test_nodes_are_networkxs(payments, graph):
    nodes = graphtap.nodes(payments)
    frame = nodes.to_pandas().astype({"node": int}).set_index("node")
    assert frame.degree.to_dict() == dict(graph.degree) and frame.degree.is_monotonic_decreasing
    assert frame.triangles.to_dict() == networkx.triangles(graph)
    assert nodes[7].clustering.value == pytest.approx(networkx.clustering(graph, 7))
    assert 7 in nodes and "nobody" not in nodes and "9,990 more" in repr(nodes)
    leaves = graphtap.nodes([(1, 2)])
    assert leaves[1].clustering is None and math.isnan(leaves.to_pandas().clustering[0])
    assert leaves.to_polars()["clustering"].null_count() == leaves.to_arrow()["clustering"].null_count == 2


@pytest.mark.parametrize("options", [{"memory": "64KiB"}, {"window": "7d", "time": "at", "directed": True}])
def test_named_nodes_are_the_commands(options, payments, csv, records):
    expected = records("nodes", csv, "--node=0", "--node=6", *flags(options))
    assert [node.to_dict() for node in graphtap.nodes(payments, [0, 6], **options)] == expected


def test_alerts_name_a_planted_ring(payments, records, tmp_path):
    ring = pandas.DataFrame(networkx.complete_graph("abcdefghij").edges, columns=["payer", "payee"])
    frame = pandas.concat([payments[:900], ring.assign(at=payments["at"][900]), payments[900:2000]])
    frame.to_csv(path := tmp_path / "graph.csv", index=False)
    alerts = graphtap.alerts(frame, time="at", span="1h")
    assert [alert.to_dict() for alert in alerts] == records("alerts", path, "--time=at", "--span=1h")
    assert [(alert.kind, sorted(alert.nodes)) for alert in alerts] == [("dense_group", [*"abcdefghij"])]
    none = graphtap.alerts(frame, time="at", span="1h", group_size=11)
    assert not none and list(none.to_pandas()) == list(alerts.to_pandas()) == alerts.to_polars().columns


@pytest.mark.parametrize(
    "method", ["pies:nodes=400", "induced-edge:nodes=400", "t-sample:base=900", "profile:edges=900"]
)
def test_a_sample_is_the_commands(method, payments, csv, command):
    sample = graphtap.sample(payments, method, seed=4)
    expected = networkx.parse_graphml(command("sample", csv, "--sampler", method, "--seed=4", "--as=graphml"))
    held = sample.to_networkx()
    assert set(held) == set(expected) and networkx.utils.edges_equal(held.edges, expected.edges)
    assert len(sample.to_pandas()) == held.number_of_edges() > 0
    assert ("chance" in sample.to_pandas()) == method.startswith("profile")


def test_a_sample_of_a_networkx_graph_has_its_nodes(graph, payments):
    for held in [
        graphtap.sample(graph, "induced-edge:nodes=300").to_networkx(),
        graphtap.sample(payments, "induced-edge:nodes=300").to_networkx(int),
    ]:
        assert networkx.utils.edges_equal(held.edges, graph.subgraph(held).edges) and len(held) == 300


@pytest.mark.parametrize("options", [{}, {"method": "vertex"}, {"weight": "neighbourhood", "start": 5}])
def test_triples_are_the_commands(options, payments, csv, command, records):
    drawn, arguments = (
        graphtap.triples(payments, 500, **options),
        ["triples", csv, "--count=500", *flags(options)],
    )
    lines = [f"{a} {centre} {b} {'closed' if closed else 'open'}" for a, centre, b, closed in drawn]
    assert lines == command(*arguments).splitlines()
    assert [drawn.to_dict()] == records(*arguments) and len(drawn.to_pandas()) == 500


def test_a_function_is_crawled_and_a_function_weighs():
    ring = networkx.circulant_graph(30, [1, 2])
    drawn = graphtap.triples(ring.neighbors, 6000, start=0, weight=lambda it: 3 if it.centre % 2 else 1)
    assert 0.5 in drawn.transitivity
    assert Counter(triple.centre % 2 for triple in drawn)[1] == pytest.approx(4500, rel=0.06)
    with pytest.raises(KeyError):
        graphtap.triples({0: [1, 2]}.__getitem__, start=0)
    with pytest.raises(ZeroDivisionError):
        graphtap.triples(ring, weight=lambda _: 1 / 0)


def test_an_evaluation_is_the_commands_and_plots(payments, csv, records):
    report = graphtap.evaluate(payments, memory=["64KiB", "128KiB"], runs=3)
    (expected,) = records("evaluate", csv, "--memory=64KiB,128KiB", "--runs=3")
    errors = [result["triangles"]["rmse"] for result in expected["results"]]
    assert report.truth == expected["truth"] and report.to_pandas().triangles_rmse.tolist() == errors
    (line,) = report.plot_error(axes=Figure().subplots()).lines
    assert list(line.get_ydata()) == errors
    assert report.plot_error("degrees", Figure().subplots()).get_title() == "graph: degrees"
    assert len(report.plot_degrees(Figure().subplots()).lines) == 3
    with pytest.raises(ValueError, match="triangles, degrees"):
        report.plot_error("squares")


def test_a_degree_curve_is_plotted(payments, tmp_path):
    figures = graphtap.estimate(payments, graph="$\\bad{$")
    axes = figures.plot_degrees(Figure().subplots())
    assert axes.lines[0].get_xydata().tolist() == [[it.degree, it.at_least] for it in figures.degrees]
    axes.figure.savefig(tmp_path / "degrees.png")


def test_every_flag_of_a_command_is_a_keyword(command):
    output = {"json", "help", "save", "node", "no-header", "chance", "as", "plot-degrees", "plot-error"}
    for name in ["estimate", "nodes", "alerts", "sample", "evaluate"]:
        function = getattr(graphtap, name)
        options = function.__annotations__["options"].removeprefix("Unpack[").removesuffix("]")
        keywords = {*function.__annotations__, *getattr(graphtap._arguments, options).__annotations__}
        listed = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command(name, "--help"), re.MULTILINE)) - output
        refused = {"deletions", "delete-when", "key"} if name in ("sample", "evaluate") else set()
        assert {flag.replace("-", "_") for flag in listed - refused} <= keywords, name


def test_the_examples_in_docstrings_and_in_the_manual_hold(payments, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for public in [graphtap.estimate, graphtap.Sampler]:
        runner.run(
            doctest.DocTestParser().get_doctest(public.__doc__, vars(graphtap), public.__name__, None, 0)
        )
    assert (runner.failures, runner.tries) == (0, 4)
    monkeypatch.chdir(tmp_path)
    payments.to_parquet("payments.parquet")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/reference/python.md").read_text(), re.DOTALL)
    assert len(blocks) > 4
    exec("\n".join(block for block in blocks if "spark" not in block), {})  # noqa: S102
