import re

import pytest
from helpers import PAPER, ROOT, edit, run, scenario_keys, write_cod
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.scenario.config import Scenario


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates", "replicats", "replicats: unknown key. Did you mean 'replicates'?"),
        ("seed =", "SEED = 2\nseed =", "seed: this key is given twice"),
        (
            "replicates = 100",
            "replicates = 1000001",
            "replicates: 1000001 is not allowed. Give a value of at most 1,000,000",
        ),
        ("ages = [1, 10]", "ages = [1, 101]", "stock.ages: [1, 101] is not allowed. Give 3 to 100 ages"),
        ("lambda =", "lamda =", "procedure[1].lamda: unknown key. Did you mean 'lambda'?"),
        ("share = 0.04", "shar = 0.04", "stock.fleet[2].shar: unknown key. Did you mean 'share'?"),
        (
            "catch_cv = 0.2",
            "cach_cv = 0.2",
            "case[3].observation.cach_cv: unknown key. Did you mean 'catch_cv'?",
        ),
        ("0.9, 1.0]", "0.9, 1.5]", "procedure[1].lambda: 1.5 is not allowed. Give a value from 0 to 1."),
        ("[0.0, 0.1,", "[-0.1, 0.1,", "procedure[1].lambda: -0.1 is not allowed. Give a value from 0 to 1."),
        ("[0.0, 0.1,", "[0.1, 0.1,", "procedure[1].lambda: a value is given twice"),
        ("lambda =", "# ", "procedure[1].lambda: the composite rule needs this key"),
        ("0.8, 0.35,", "0.8,", "stock.m: the list has 9 values. Give 10, for ages 1-10."),
        ("0.8, 0.35,", "0.8, nan,", "stock.m: nan is not allowed"),
        (
            "511_000, 873_000,",
            "511_000,",
            "stock.recruits: the list has 9 values. Give 10, for years 1979-1988.",
        ),
        ("0.17, 0.28]", "0.17]", "case[2].observation.effort_cv: the list has 3 values. Give one, or 4"),
        ("fbar = [2, 4]", "fbar = [2, 14]", "stock.fbar: [2, 14] is out of range. Stay within ages 1-10."),
        ("fbar = [2, 4]", "fbar = [4, 2]", "stock.fbar: [4, 2] is not a range"),
        ("[6, 8]", "[6, 9]", "assessment.oldest_f_ages: [6, 9] is out of range"),
        ("years = 50", 'years = "50"', "years: '50' is not allowed. Give a whole number"),
        ("years = 50", "years = ", "not valid TOML"),
        (
            '"laurec-shepherd"',
            '"stock-synthesis"',
            "assessment.method: 'stock-synthesis' is not allowed. Give 'laurec-shepherd', 'adapt', 'xsa', "
            "'sam', 'perfect', ",
        ),
        ('name = "b"', 'name = "a"', "case: the name 'a' is used twice"),
        (
            '"fifty-percent"',
            '"fmax"\nassessment.methd = "adapt"',
            "procedure[2].assessment.methd: unknown key",
        ),
        (
            '"fifty-percent"',
            '"fmax"\nassessment.plus_group = "none"',
            "procedure[2].assessment.plus_group: the stock",
        ),
        (
            '"fifty-percent"',
            '"fmax"\n[[procedure]]\nrule = "fmax"',
            "procedure[3]: there is already a procedure",
        ),
        (
            '"mean"',
            '"mean"\nobservation.recruitment_cv = 0.1',
            "case[3].observation.recruitment_cv: this key has no effect",
        ),
        ("[recruitment]", '[data]\npath = "x"\n[recruitment]', "data: give exactly one of [data]"),
    ],
)
def test_a_mistake_gets_one_message_with_the_file_the_key_and_the_fix(tmp_path, old, new, message):
    path = mse.init(tmp_path / PAPER)
    edit(path, old, new)
    result = CliRunner().invoke(app, ["run", str(path), "--out", str(tmp_path / "out")])
    assert result.exit_code == 2
    assert re.match(rf"Error: {re.escape(str(path))}(, line \d+)?: {re.escape(message)}", result.stderr)
    assert result.output.count("\n") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"data.years": [1970, 1988]}, "data.years .*: the catch covers years 1979-1988"),
        ({"data.ages": [1, 2]}, "data.ages .*: 1-2 is too few"),
        ({"data.tuning": "gone.dat"}, "data.tuning .*gone.dat is not there"),
        ({"data.fleet": [{"name": "trawls"}]}, "Did you mean 'Trawl'"),
        ({"data.fleet": [{"name": "Trawl", "ages": [1, 12]}]}, "Trawl has ages 1-9"),
        ({"case": [{"name": "x", "stock": {"m": [1]}}]}, "a real stock has no"),
        ({"procedure": [{"rule": "fmax"}], "procedure.rule": "f0.1"}, "not a single table"),
    ],
)
def test_a_setting_that_does_not_suit_the_data(tmp_path, overrides, message):
    with pytest.raises(mse.InputError, match=message):
        run(write_cod(tmp_path), overrides)


@pytest.mark.parametrize(
    ("old", "new"),
    [("fifty-percent", "sixty-percent"), ("catch_cv = 0.2", "catch_cv = 7"), ("[6, 8]", "[6, 99]")],
)
def test_a_mistake_is_given_with_its_line(tmp_path, old, new):
    path = mse.init(tmp_path / PAPER)
    edit(path, old, new)
    line = path.read_text().partition(new)[0].count("\n") + 1
    with pytest.raises(mse.InputError, match=f"toml, line {line}: "):
        mse.assess(path)


def test_keys_and_words_may_be_in_any_letter_case(tmp_path):
    path = mse.init(tmp_path / PAPER)
    clean = run(path, cases=["c"], years=6).criteria
    path.write_text(
        path.read_text().upper().replace('NAME = "C"', 'Name = "c"'), encoding="utf-8-sig", newline="\r\n"
    )
    assert run(path, {"Assessment.Method": "Laurec-Shepherd"}, cases=["c"], years=6).criteria.equals(clean)


def test_lists_are_swept_and_named():
    procedures = [
        {"rule": ["fmax", "composite"], "target": "f0.1", "lambda": [0, 0.25]},
        {"rule": "fmax", "assessment": {"method": ["adapt", "laurec-shepherd"]}},
        {"rule": "f0.1", "assessment": {"shrinkage_se": [0.5, 1.5], "oldest_f_ages": [5, 7]}},
        {"name": "mine", "rule": "composite", "target": "fmax", "lambda": 0.5},
    ]
    assert list(run(overrides={"procedure": procedures}, years=1).criteria.procedure.unique()) == [
        "fmax",
        "composite-f0.1-0",
        "composite-f0.1-0.25",
        "fmax-adapt",
        "fmax-laurec-shepherd",
        "f0.1-shrinkage_se-0.5-oldest_f_ages-5-7",
        "f0.1-shrinkage_se-1.5-oldest_f_ages-5-7",
        "mine",
    ]


def test_the_composite_rule_mixes_the_pure_rules_catches():
    procedures = [{"rule": ["status-quo", "fmax", "composite"], "target": "fmax", "lambda": 0.25}]
    tac = (
        run(overrides={"procedure": procedures}, cases=["c"], years=1)
        .trajectories.groupby("procedure")
        .tac.sum()
    )
    assert tac["composite-fmax-0.25"] == pytest.approx(0.25 * tac["status-quo"] + 0.75 * tac["fmax"])


def test_an_override_that_a_case_hides_is_pointed_out():
    notes = run(overrides={"observation.catch_cv": 0.3}, years=1, cases=["a", "b"]).notes
    assert [note for note in notes if "does not apply there" in note] == [
        "Warning: Case b sets its own observation.catch_cv, so the override does not apply there."
    ]


def test_paths_are_relative_to_the_scenario(tmp_path):
    (tmp_path / "cod").mkdir()
    write_cod(tmp_path / "cod")
    (tmp_path / "study.toml").write_text("[data]\npath = 'cod\\index.txt'\n", encoding="utf-16")
    assert mse.assess(tmp_path / "study.toml").n.shape == (10, 10)


def test_the_manual_names_every_key():
    manual = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/**/*.md"))
    keys = {key.rpartition(".")[2] for key in scenario_keys(Scenario)}
    assert len(keys) > 150
    assert keys <= set(re.findall(r"[`\[.](\w+)[`\]]", manual))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[data]\nfbar = 3:6\n", "The line is 'fbar = 3:6'. Write a number as 23000"),
        ("[fishery]\n[fishery]\n", "Move its keys under the first such heading"),
        ("years = 1\nyears = 2\n", "A key may appear only once"),
        ('[data]\npath = "C:\\my"\n', "Write a path with /"),
    ],
)
def test_a_mistake_in_toml_gets_its_line_and_advice(tmp_path, text, advice):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(mse.InputError, match=advice):
        mse.check(tmp_path / "study.toml")
