"""Graph Sample and Hold: Tables 3 and 4, and the sweeps of Figures 1 and 2.

Left out are Table 5, which quotes other methods' errors on graphs that are not here,
the timings of Table 6, and 28 of the sweep's 49 pairs, which lie between those run.
"""

from itertools import product
from statistics import mean

from chart import Axis, panels
from harness import Bench, Json, table

FIGURES = ("edges", "triangles", "wedges", "transitivity")
# For each graph: Table 3's sample size, then for each figure its bounds there and its
# coverage in Table 4.
PAPER = {
    "socfb-CMU": (
        "1.7K",
        ("236.8K to 262.4K", 0.94),
        ("1.6M to 2.9M", 0.95),
        ("32.6M to 42M", 0.96),
        ("0.146 to 0.226", 0.92),
    ),
    "socfb-UCLA": (
        "5K",
        ("729.3K to 773.3K", 0.96),
        ("4.2M to 6.03M", 0.95),
        ("100.1M to 115.4M", 0.95),
        ("0.122 to 0.165", 0.92),
    ),
    "socfb-Wisconsin87": (
        "5.5K",
        ("812.2K to 859.1K", 0.95),
        ("4M to 5.7M", 0.95),
        ("108.9M to 133.4M", 0.96),
        ("0.101 to 0.141", 0.95),
    ),
}
GRAPHS = tuple(PAPER)
SMALL = (0.005, 0.008, 0.01)
SWEPT = (0.005, 0.01, 0.03, 0.1)


def short(value: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:.{2 if value < 1e7 else 1}f}M"
    return f"{value / 1e3:.1f}K" if value >= 1e3 else f"{value:.3f}"


def grid(
    bench: Bench, graph: str, chances: tuple[float, ...], runs: int
) -> dict[tuple[float, float], Json]:
    pairs = list(product(chances, chances))
    specs = [f"gsh-t:p={p},q={q}" for p, q in pairs]
    return dict(zip(pairs, bench.evaluate(graph, specs, runs, "--shuffle")))


def estimates(bench: Bench) -> None:
    sizes, rows = [], []
    for graph, (size, *published) in PAPER.items():
        results = grid(bench, graph, SMALL, 100)
        result = results[0.005, 0.008]
        sizes.append([graph, f"{result['sample']['edges']:,.0f}", size])
        for name, (bounds, coverage) in zip(FIGURES, published):
            ours = result[name]
            rows.append(
                [
                    graph,
                    name,
                    f"{ours['bias']:+.2%} ± {ours['bias_std_error']:.2%}",
                    f"{ours['rmse']:.1%}",
                    f"{short(ours['low'])} to {short(ours['high'])}",
                    bounds,
                    f"{mean(one[name]['coverage'] for one in results.values()):.2f}",
                    f"{coverage:.2f}",
                ]
            )
    table("gSH_T(0.005, 0.008), 100 runs", ["graph", "edges held", "paper"], sizes)
    table(
        f"Its estimates, and the mean coverage with p and q in {SMALL}",
        [
            "graph",
            "figure",
            "bias",
            "RMSE",
            "mean bounds",
            "paper",
            "coverage",
            "paper",
        ],
        rows,
    )


def sweep(bench: Bench) -> None:
    errors = {}
    for graph in GRAPHS:
        results = grid(bench, graph, SWEPT, 30)
        held = {
            pair: result["sample"]["edges"] / result["edges"]["truth"]
            for pair, result in results.items()
        }
        rmse = {pair: result["triangles"]["rmse"] for pair, result in results.items()}
        table(
            f"{graph}: share of edges held / triangle RMSE, 30 runs",
            ["p", *(f"q={q}" for q in SWEPT)],
            (
                [str(p), *(f"{held[p, q]:.1%} / {rmse[p, q]:.1%}" for q in SWEPT)]
                for p in SWEPT
            ),
        )
        figures = [result[name] for result in results.values() for name in FIGURES]
        worst = max(abs(one["bias"]) / one["bias_std_error"] for one in figures)
        [whole] = bench.evaluate(graph, ["gsh:p=0.005,q=1"], 3, "--shuffle")
        print(
            f"\nThe mean coverage is {mean(one['coverage'] for one in figures):.2f},"
            f" and the greatest bias {worst:.1f} standard errors. With p=0.005 and q=1,"
            f" gsh holds {whole['sample']['edges'] / whole['edges']['truth']:.0%}."
        )
        errors[graph] = {
            f"p = {p}": [(held[p, q], rmse[p, q]) for q in SWEPT] for p in SWEPT
        }
    across = Axis("edges held", (0.003, 0.01, 0.03, 0.1, 0.4), "%", is_log=True)
    up = Axis("triangle RMSE", (0.001, 0.003, 0.01, 0.03, 0.1, 0.3), "%", is_log=True)
    title = "gSH_T, as q rises from 0.005 to 0.1 along each line"
    (bench.plots / "gsh.svg").write_text(panels(title, errors, across, up), "utf-8")


def run(bench: Bench) -> None:
    estimates(bench)
    sweep(bench)
