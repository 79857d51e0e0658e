"""What a release offered must keep working. formats/interface-1.json was read off commit e4770ce."""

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
RELEASED = json.loads((FORMATS / "interface-1.json").read_text())


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_keeps_its_arguments_and_defaults_and_any_new_one_is_an_optional_keyword(name):
    now = [
        f"{x.name} {x.kind.name} {'required' if x.default is x.empty else repr(x.default)}"
        for x in inspect.signature(getattr(mse, name)).parameters.values()
    ]
    released = RELEASED["functions"][name]
    assert [x for x in now if x in released] == released
    assert all("KEYWORD_ONLY" in x and "required" not in x for x in set(now) - set(released))


@pytest.mark.parametrize("name", RELEASED["results"])
def test_a_result_keeps_its_attributes(name):
    kind = inspect.signature(getattr(mse, name)).return_annotation
    assert set(RELEASED["results"][name]) <= {*dir(kind), *(x.name for x in dataclasses.fields(kind))}


def test_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["flags"].items():
        assert set(flags) <= {flag for option in commands[name].params for flag in option.opts}


def test_keys_and_bundled_names_remain():
    assert set(RELEASED["keys"]) - scenario_keys(Scenario) == set()
    assert set(RELEASED["bundled"]) <= BUNDLED.keys()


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
