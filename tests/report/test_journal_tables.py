import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from helpers import AWKWARD_NAMES, QUICK, simulated

from mira_trend import analyze, plots, screen, write_table
from mira_trend.support.numbers import p_text, with_error

NAMES = [
    *AWKWARD_NAMES,
    "BD−05 123",
    "Ω Cen",
    "Αλφα ά",
    "Звезда Щ",
    "Nöel's ñ å ß ő",
    "星 ★",
    "a—b ½ ²",
    "[x] *y",
]


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not on the PATH")
def test_any_name_compiles(result, tmp_path):
    write_table([replace(result, star=name) for name in NAMES], tmp_path / "table.tex")
    table = (tmp_path / "table.tex").read_text(encoding="ascii")
    assert "BD$-$05 123" in table and "Zvezda Shch" in table and r"$\Omega$ Cen" in table
    (tmp_path / "paper.tex").write_text(
        "\\documentclass{aastex631}\\begin{document}x\\input{table}\\end{document}"
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, check=False
    )
    assert run.returncode == 0, run.stdout[-2000:].decode(errors="replace")


def test_machine_readable_numbers_follow_their_declared_formats(result, tmp_path):
    write_table([result, replace(analyze(simulated(), **QUICK), star="BD−05 123")], tmp_path / "table.mrt")
    *header, data = (tmp_path / "table.mrt").read_text(encoding="ascii").split("-" * 80 + "\n")
    fields = re.findall(r"(?m)^ *(?:(\d+)- *)?(\d+) ([AIFE])(\d+)(?:\.(\d+))? +\S+ +(\w+) +(\??)", header[2])
    assert max(map(len, "".join(header).splitlines())) <= 80
    assert {"e_dp_dt", "e_p_value", "l_p_value", "onset"} <= {field[5] for field in fields}
    assert not [field for field in fields if field[5].endswith("_err")]
    for start, end, kind, width, decimals, name, nullable in fields:
        assert int(end) - int(start or end) + 1 == int(width)
        pattern = {
            "A": ".*",
            "I": r" *-?\d+",
            "F": rf" *-?\d+\.[\d ]{{{decimals}}}",
            "E": rf" *-?\d\.\d{{1,{decimals}}}E[+-]\d+",
        }
        cells = [row[int(start or end) - 1 : int(end)] for row in data.splitlines()]
        assert all(re.fullmatch(pattern[kind], cell) or (nullable and cell.isspace()) for cell in cells), name
        assert name != "l_p_value" or cells == ["<", " "]


def test_a_p_value_at_the_floor_is_a_bound_everywhere(result, tmp_path):
    screening = screen([result.timings], out=tmp_path, plots=False, **QUICK)
    write_table(screening, tmp_path / "table.tex")
    for text in (
        result.verdict,
        repr(result),
        plots.summary_page(result).get_suptitle(),
        plots.star_grid([result]).axes[0].get_title("left"),
    ):
        assert "p ≤ 0.001" in text
    assert str(screening).count("≤ 0.005") == 2
    assert (tmp_path / "table.tex").read_text().count(r"$\leq$0.0050") == 2
    assert "≤ 0.005" in screening.rows[0]["verdict"]
    assert ",verdict,p_value_is_bound," in (tmp_path / "results.csv").read_text(encoding="utf-8")


def test_the_formatter():
    assert [p_text(1 / 65, True), p_text(1e-9, True), p_text(0.0333)] == [
        "p ≤ 0.016",
        "p < 0.001",
        "p = 0.033",
    ]
    assert [str(with_error(*pair)) for pair in [(12345.6, 678), (0, 0.0996), (-1e-9, 0.5)]] == [
        "+12350 ± 680",
        "+0.000 ± 0.100",
        "+0.00 ± 0.50",
    ]
