"""The manual's examples run, its links lead somewhere, and it covers every public name.

The guides' examples are not run here, but by the build of the site, which shows what they print.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT

import mira_trend
from mira_trend.cli import main
from mira_trend.cli.arguments import build_parser

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = [ROOT / f"{name}.md" for name in runpy.run_path(str(ROOT / "docs" / "conf.py"))["pages_to_run"]]
QUICKER = {
    "analyze": "--bootstrap 16 --max-replicates 199",
    "screen": "--bootstrap 0 --max-replicates 199 --no-plots --jobs 1",
}


def test_links_lead_to_files():
    broken = []
    for page in PAGES:
        links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
        broken += [f"{page.name}: {link}" for link in links if not (page.parent / link).exists()]
    assert broken == []


@pytest.mark.parametrize("page", [page for page in PAGES if page not in GUIDES], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "catalogs", tmp_path / "catalogs")
    for survey in (tmp_path / "catalogs").rglob("asas3_miras.csv"):  # a few stars show that the commands run
        survey.write_bytes(b"".join(survey.read_bytes().splitlines(keepends=True)[:200]))
    simulated = tmp_path / "catalogs" / "simulated_pseudo_periods.csv"
    simulated.write_bytes(b"".join(simulated.read_bytes().splitlines(keepends=True)[:200]))
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, {"__name__": "__main__"})
        for command in re.findall(r"^mira-trend ([^>\n]*)", code, re.MULTILINE):
            arguments = shlex.split(command, comments=True)
            build_parser().parse_args(arguments)
            if Path(arguments[1]).exists():  # the others name the reader's own files
                quicker = QUICKER.get(arguments[0], "").split()
                if "--test paper" in command:  # it needs its bootstrap
                    quicker += ["--bootstrap", "99"]
                assert main(arguments + quicker) == 0


def test_every_public_name_and_field_is_documented(result):
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = [
        *mira_trend.__all__,
        *mira_trend.plots.__all__,
        *mira_trend.lack_of_fit.__all__,
        *result.to_dict(),
    ]
    assert [name for name in names if f"`{name}" not in manual] == ["__version__"]
    assert f"version: {mira_trend.__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_api_reference_has_every_public_name():
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.rst"))
    listed = re.findall(r"^\.\. (?:auto\w+|data):: ([\w.]+)", reference, re.MULTILINE)
    assert sorted(listed) == sorted([*mira_trend.__all__, "mira_trend.plots", "mira_trend.lack_of_fit"])
