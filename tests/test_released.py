"""What a program written against a release may rely on."""

import inspect
import json
import shutil
from operator import attrgetter

import pytest
from helpers import DATA, QUICK

import mira_trend
from mira_trend.cli.arguments import build_parser
from mira_trend.report.rows import COLUMNS
from mira_trend.report.saved import dumps
from mira_trend.screening.folder import result_in
from mira_trend.screening.store import Store

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(DATA.glob("released_*.json"))
}


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in RELEASES[release]["names"]]
)
def test_names_take_the_same_arguments(release, name):
    """An argument that ends in = is given by keyword; the others may be given by position."""
    item, arguments = attrgetter(name)(mira_trend), RELEASES[release]["names"][name]
    if arguments:
        signature = inspect.signature(item)
        positional = [a for a in arguments if not a.endswith("=") and not a.startswith("_")]
        assert list(signature.parameters)[: len(positional)] == positional
        bind = signature.bind_partial if arguments[-1].startswith("_") else signature.bind
        bind(*positional, **{a[:-1]: None for a in arguments if a.endswith("=")})


@pytest.mark.parametrize("release", RELEASES)
def test_flags_fields_and_columns_stay(result, release):
    released = RELEASES[release]
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    for command, flags in released["flags"].items():
        assert set(flags) <= set(commands[command]._option_string_actions)
    assert set(released["fields"]) <= set(result.to_dict())
    assert list(COLUMNS)[: len(released["columns"])] == released["columns"]


@pytest.mark.parametrize("folder", sorted(DATA.glob("format_*")), ids=lambda folder: folder.name)
def test_stored_files_open_whole(folder, tmp_path):
    def holds(now, then):
        if isinstance(then, dict):
            return all(holds(now[key], value) for key, value in then.items() if key != "format_version")
        return now == then

    for path in [*folder.rglob("*result.json"), *folder.rglob("priors.json")]:
        mira_trend.save(mira_trend.load(path), tmp_path / "again.json")
        assert holds(*(json.loads(p.read_text(encoding="utf-8")) for p in (tmp_path / "again.json", path)))
    rows = (folder / "timings.csv").read_text(encoding="utf-8").splitlines()[1:]
    assert mira_trend.read(folder / "timings.csv").times.tolist() == [
        float(row.split(",")[2]) for row in rows
    ]


@pytest.mark.parametrize("version", ["format_3", "format_4"])
def test_a_released_store_opens_whole(tmp_path, version):
    store = shutil.copytree(DATA / version / "store", tmp_path / "store")
    (saved,) = (DATA / version / "screening" / "stars").glob("*.result.json")
    assert dumps(result_in(store, "simulated")) == dumps(mira_trend.load(saved))


def test_a_released_store_is_carried_on_and_keeps_its_stars(tmp_path):
    folder = shutil.copytree(DATA / "format_3" / "store", tmp_path / "store")
    before = result_in(folder, "simulated")
    runs = [
        mira_trend.screen([before.timings], out=folder, store=True, plots=False, **QUICK) for _ in range(2)
    ]
    assert [run.reused for run in runs] == [0, 1]
    store = Store(folder)
    assert dumps(store.result(store.keys_of("simulated")[0])) == dumps(before)
