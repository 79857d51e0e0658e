"""What a release offered must keep working. formats/interface-N.json records the Nth release."""

import dataclasses
import inspect
import json
import shutil

import pytest
import typer.main
from helpers import ROOT, SYNTHETIC_FILES, scenario_keys

import mse
from mse.cli import app
from mse.scenario.config import Scenario
from mse.scenario.source import BUNDLED

FORMATS = ROOT / "tests/formats"
RELEASES = [json.loads(path.read_text()) for path in sorted(FORMATS.glob("interface-*.json"))]


@pytest.mark.parametrize(
    ("name", "released"), [x for release in RELEASES for x in release["functions"].items()]
)
def test_a_function_keeps_its_arguments_and_defaults_and_any_new_one_is_an_optional_keyword(name, released):
    now = [
        f"{x.name} {x.kind.name} {'required' if x.default is x.empty else repr(x.default)}"
        for x in inspect.signature(getattr(mse, name)).parameters.values()
    ]
    assert [x for x in now if x in released] == released
    assert all("KEYWORD_ONLY" in x and "required" not in x for x in set(now) - set(released))


@pytest.mark.parametrize(
    ("name", "released"), [x for release in RELEASES for x in release["results"].items()]
)
def test_a_result_keeps_its_attributes(name, released):
    kind = inspect.signature(getattr(mse, name)).return_annotation
    assert set(released) <= {*dir(kind), *(x.name for x in dataclasses.fields(kind))}


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags(release):
    commands = typer.main.get_command(app).commands
    for name, flags in release["flags"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


@pytest.mark.parametrize("release", RELEASES)
def test_keys_and_names_remain(release):
    assert set(release.get("names", [])) <= set(mse.__all__)
    assert set(release["keys"]) - scenario_keys(Scenario) == set()
    assert set(release["bundled"]) <= BUNDLED.keys()


@pytest.mark.parametrize("name", sorted(path.stem for path in FORMATS.glob("scenarios-1/*.toml")))
def test_a_scenario_that_was_copied_from_the_release_still_runs(tmp_path, name):
    shutil.copytree(SYNTHETIC_FILES, tmp_path / SYNTHETIC_FILES.name)
    path = shutil.copy(FORMATS / f"scenarios-1/{name}.toml", tmp_path)
    if name in ("hoenig", "mesnil", "restrepo", "sinclair-gavaris"):
        assert mse.risk(path, replicates=20).risk_curves.p_f_above_target.is_monotonic_increasing
    else:
        assert (mse.run(path, replicates=2, years=2, jobs=1).trajectories.ssb > 0).all()


def test_plugins_are_shown_what_they_were():
    shown = {}

    def rule(stock):
        shown["stock"] = stock
        return stock.catch_at(stock.status_quo)

    def criterion(paths):
        shown["paths"] = paths
        return paths.ssb.min(axis=0)

    keys = {"procedure": [{"rule": "custom", "function": "rule"}], "criteria.custom": ["criterion"]}
    mse.run("synthetic-stock", overrides=keys, plugins=[rule, criterion], replicates=2, years=2, jobs=1)
    for value, kind, names in [
        (shown["stock"], mse.RuleStock, "year ssb last_tac status_quo f01 fmax catch_at data"),
        (
            shown["stock"].data,
            mse.AssessmentData,
            "years ages catch m catch_weight stock_weight maturity index",
        ),
        (shown["paths"], mse.CriterionPaths, "advice tac catch landings ssb fbar recruits"),
    ]:
        assert isinstance(value, kind)
        assert set(names.split()) <= set(dir(value))
