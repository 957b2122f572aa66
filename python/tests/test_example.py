import subprocess
import sys

from conftest import ROOT


def test_the_example_goes_from_parquet_to_a_plot_and_a_sample(tmp_path):
    example = ROOT / "python/examples/parquet_to_plot.py"
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", example],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "triangles" in done.stdout and "The sample has 300 nodes" in done.stdout
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
