"""The reference of keys and the JSON Schema, which scripts/key_reference.py writes."""

import json
import re
import runpy
import tomllib
from typing import Annotated

import pytest
from helpers import ROOT, scenario_keys
from jsonschema import Draft7Validator
from pydantic import Field, TypeAdapter, ValidationError

from mse.errors import InputError
from mse.keys import Table
from mse.scenario.cases import case_scenarios
from mse.scenario.config import Scenario
from mse.scenario.source import load

SCRIPT = runpy.run_path(str(ROOT / "scripts/key_reference.py"))
KEYS = list(SCRIPT["all_keys"]())
PAGE = (ROOT / SCRIPT["PAGE"]).read_text(encoding="utf-8")
SCHEMA = json.loads((ROOT / SCRIPT["SCHEMA"]).read_text(encoding="utf-8"))
VALIDATOR = Draft7Validator(SCHEMA)
SCENARIOS = sorted([*ROOT.glob("scenarios/*.toml"), *ROOT.glob("tests/formats/scenarios-1/*.toml")])


def test_the_committed_files_are_what_the_script_writes():
    for name, text in ("PAGE", "page_text"), ("SCHEMA", "schema_text"):
        assert (ROOT / SCRIPT[name]).read_text(encoding="utf-8") == SCRIPT[text](), "Run `make keys`."


def test_every_key_has_a_description():
    assert {key.path for key in KEYS} == scenario_keys(Scenario)
    assert [key.path for key in KEYS if not key.description.endswith(".")] == []


def test_a_default_in_words_includes_the_default_of_the_field():
    for key in KEYS:
        if key.default is not None and (written := key.description.partition(" Default: ")[2]):
            assert json.dumps(key.default) in written, key.path


def test_every_table_has_an_anchor_and_no_link_leaves_the_page():
    headings = re.findall("^#+ (.*)", PAGE, re.MULTILINE)
    anchors = {"#" + re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings}
    assert {"#" + key.path.replace(".", "") for key in KEYS if key.table} <= anchors
    assert set(re.findall(r"\]\((.*?)\)", PAGE)) <= anchors


def test_the_schema_is_well_formed():
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_schema_accepts_the_bundled_and_released_scenarios(path):
    VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))


def test_the_schema_and_the_type_of_each_key_agree_on_many_values():
    numbers = [-2, -1, -0.5, 0, 0.0005, 0.3, 1, 2, 2.5, 5, 10, 11, 100, 501, 1985, 10**7, 10**16]
    words = ["", "fmsy", "auto", "none", "fitted", "status-quo", "btrigger", "ricker", "sam", "mean", "a b"]
    values = [*numbers, *words, True, [], [0, 1], [1, 5], [0.2, 0.5], [1, 2, 3], [[1, 0], [0, 1]]]
    values += [[x] for x in (-2, 0.3, 3, *words)]
    for key in (x for x in KEYS if not x.table):
        kind = TypeAdapter(
            Annotated[key.field.annotation, *key.field.metadata, Field()], config=Table.model_config
        )
        validator = Draft7Validator(SCRIPT["values_of"](key).schema)
        for value in values:
            try:
                kind.validate_python(value)
            except ValidationError:
                assert not validator.is_valid(value), (key.path, value)
            else:
                assert validator.is_valid(value), (key.path, value)


def verdicts(text):
    """Whether the schema accepts a scenario with these lines, and whether the program does."""
    content = tomllib.loads(f'data.path = "cod"\n{text}')
    try:
        scenario = load(content, {}).written
        scenario.procedures()
        case_scenarios(scenario, None)
    except InputError:
        return VALIDATOR.is_valid(content), False
    return VALIDATOR.is_valid(content), True


@pytest.mark.parametrize(
    "text",
    [
        'data.tuning = ["a.csv", "b.csv"]\ndata.files.stock_numbers = "n.csv"\ndata.natural_mortality = 0.2',
        'procedure = [{ rule = "hockey-stick", ftarget = ["fmsy", 0.3], btrigger = "bpa" }]',
        'procedure = [{ rule = "composite", weights = { status-quo = 0.5, "f0.1" = 0.5 } }]',
        'procedure = [{ rule = "custom", function = "mine", parameters.limit = [1, 2.5] }]',
        'procedure = [{ rule = ["fmax", "f0.1"], management = { blim = "auto", interval = [1, 2] } }]',
        'procedure = [{ rule = "fmax", assessment.oldest_f_ages = [[3, 4], [4, 5]] }]',
        'procedure = [{ rule = "fmax", assessment.tie = [[], [{ ages = [5, 6], to = 4 }]] }]',
        'case = [{ name = "a", observation.fleet = [{ name = "catch" }], criteria.collapse_ssb = 1 }]',
        'risk.model = [{ name = "flat", assessment = { method = "xsa", year_weights = { 1985 = 0.5 } } }]',
        'tune.settings = { ftarget = [0.1, 0.6], management.banking = [0, 1], "parameters.x" = [1, 2] }',
        'criteria = { custom = "mine", pareto = ["mine", "prob3"] }',
    ],
)
def test_the_schema_accepts_sweeps_named_points_and_overrides(text):
    assert verdicts(text) == (True, True)


@pytest.mark.parametrize(
    "text",
    [
        "replicats = 10",
        'years = "20"',
        "observation.catch_vc = 0.1",
        "observation.catch_cv = 10",
        'assessment.method = "xas"',
        "assessment.year_weights = { first = 0.5 }",
        "data.ages = [1, 5, 8]",
        'data.files.maturty = "ogive.csv"',
        "data.fleet = [{ ages = [1, 5] }]",
        "criteria.periods.late = [2030, 2040]",
        "procedure = [{ ftarget = 0.3 }]",
        'procedure = [{ rule = "fixed-f", ftarget = [0.3, "fmys"] }]',
        'procedure = [{ rule = "composite", weights = { fmax = 0.5, f0.1 = 0.5 } }]',
        'procedure = [{ rule = "fmax", management.max_increse = 0.2 }]',
        'procedure = [{ rule = "fmax", management.interval = [1, 0] }]',
        'case = [{ name = "a", truth.m_factor = [1, 2] }]',
        'case = [{ name = "a", criteria.medians = true }]',
    ],
)
def test_the_schema_rejects_misspelt_keys_and_wrong_values(text):
    assert verdicts(text) == (False, False)
