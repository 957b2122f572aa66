"""The notebook recipe prints what its page shows."""

import re

from conftest import ROOT


def test_each_cell_prints_the_lines_that_follow_it(capsys):
    page = (ROOT / "docs/recipes/notebook.md").read_text()
    cells = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL)
    assert len(cells) == page.count("```python") > 0
    names = {}
    for code, shown in cells:
        exec(code, names)  # noqa: S102
        printed = capsys.readouterr().out
        lines = (line.split() for line in printed.splitlines())
        assert all(line.split() in lines for line in shown.splitlines() if line), printed
