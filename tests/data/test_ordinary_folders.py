"""Tests of folders like those of working groups. The invented stock's SSB in 2012 is 10,409 t."""

import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import FAULTS, ROOT, SYNTHETIC_FILES, edit, warnings_of
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from mse.naming import name_of

QUICK = {"diagnostics.retrospective_years": 0}


def assess(source, **keys):
    source = FAULTS / source / "stock" if isinstance(source, str) else source
    return mse.assess(source, overrides=QUICK | {key.replace("__", "."): x for key, x in keys.items()})


def tables(source, **keys):
    overrides = {f"data.{key}": value for key, value in keys.items()}
    converted = mse.convert(source, overrides=overrides).tables
    return {
        name: x if name == "tuning" else x.set_index("year") if "year" in x else x
        for name, x in converted.items()
    }


def codes(result):
    return {note.code for note in result.notes}


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(FAULTS / name / "stock", tmp_path / name)


@pytest.mark.parametrize("method", ["laurec-shepherd", pytest.param("sam", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "code", "ages"),
    [
        ("layout-says-one-row", "rows-repeated", (1, 6)),
        ("plus-group-raised", "plus-group-lowered", (1, 5)),
        ("uncaught-age-without-weight", "uncaught-ages", (2, 6)),
        ("weights-skip-uncaught-age", "uncaught-ages", (2, 6)),
        ("total-row", "summary-row", (1, 6)),
        ("r-csv-empty-corner", "catch-source", (1, 6)),
        ("taf-names", "catch-source", (1, 6)),
        ("waa-maa-names", "shared-weights", (1, 6)),
        ("survey-catage-name", "catch-source", (1, 6)),
        ("cfg-taken-as-index", "catch-source", (1, 6)),
        ("ica-ssb-file-unmentioned", "ssb-index-unused", (1, 6)),
    ],
)
def test_a_folder_is_assessed_unedited(name, code, ages, method):
    result = assess(name, assessment__method=method)
    assert result.summary["ssb"][2012] == pytest.approx(10_409, rel=0.04)
    if method != "sam":
        assert code in codes(result)
        assert (result.n.columns[0], result.n.columns[-1]) == ages


def test_rows_that_differ_under_a_layout_of_one_row_are_by_year_if_each_year_has_one(copy):
    edit((folder := copy("layout-says-one-row")) / "mo.dat", "0 0.4 0.8", "0 0.3 0.8")
    assert tables(folder)["maturity"].iloc[:3, 1].tolist() == [0.3, 0.4, 0.4]
    assert "rows-by-year" in codes(assess(folder))
    edit(folder / "mo.dat", "0 0.4 0.8 1 1 1\n", "")
    with pytest.raises(mse.InputError, match="Correct the layout"):
        assess(folder)


def test_a_raised_plus_group_keeps_its_later_ages_with_later_years(copy):
    assert list(assess("plus-group-raised", data__years=[2005, 2012]).n) == [1, 2, 3, 4, 5, 6]
    edit((folder := copy("layout-says-one-row")) / "cn.dat", " 181.4", " NA")
    assert list(assess(folder).n) == [1, 2, 3, 4, 5]


def test_an_uncaught_age_that_is_asked_for_needs_no_catch_weight():
    asked = assess("uncaught-age-without-weight", data__ages=[1, 6])
    assert_allclose(asked.summary["ssb"], assess("uncaught-age-without-weight").summary["ssb"])


def test_a_placeholder_year_is_dropped_and_its_survey_is_kept():
    result = assess("trailing-empty-year", assessment__method="adapt")
    assert (result.n.index[-1], result.residuals["year"].max()) == (2011, 2012)
    assert "catch-ends-earlier" in codes(result)


def test_taf_names_give_landings_and_discards():
    parts = tables(FAULTS / "taf-names/stock")
    assert_allclose(parts["landings_numbers"] + parts["discards_numbers"], parts["catch_numbers"])
    assert parts["landings_numbers"].iloc[0, 0] == 138


def test_a_vague_name_gives_way_and_a_named_file_ends_a_dispute(copy):
    folder = copy("total-row")
    shutil.copy(folder / "natmort.csv", folder / "maa.csv")
    assert any(x.code == "files-unused" and "maa.csv" in x for x in assess(folder).notes)
    for name in "canum_north.csv", "canum_south.csv":
        shutil.copy(folder / "catage.csv", folder / name)
    with pytest.raises(mse.InputError, match=r"as in data\.files\.catch_numbers"):
        assess(folder)
    assert_frame_equal(assess(folder, data__files__catch_numbers="catage.csv").n, assess("total-row").n)


def test_a_blank_formula_is_missing_and_formatted_cells_do_not_count():
    whole = tables(SYNTHETIC_FILES / "csv")
    wide = tables(FAULTS / "formatted-empty-cells/wide_format.xlsx")
    assert_frame_equal(wide["catch_numbers"], whole["catch_numbers"])
    assert assess(FAULTS / "blank-formula/blank_formula.xlsx").residuals.shape[0] + 1 == len(
        assess(FAULTS / "formatted-empty-cells/wide_format.xlsx").residuals
    )


def test_a_title_in_a_dos_code_page(copy):
    path = (folder := copy("layout-says-one-row")) / "cn.dat"
    path.write_bytes("Åland, Rügen\n".encode("cp850") + path.read_bytes().partition(b"\n")[2])
    result = assess(folder)
    assert_frame_equal(result.n, assess("layout-says-one-row").n)
    assert any("DOS code page" in note for note in result.notes)


@pytest.mark.parametrize(
    ("name", "text", "program"),
    [
        ("stock.dat", "# ASAP VERSION 3.0\n# Years\n12\n", "ASAP"),
        ("run.dat", "VPA/ADAPT V 3.0\n##\nMODEL ID\n", "NOAA's VPA/ADAPT"),
        ("canum.in", "# catch\n1 2 3\n4 5 6\n", "SMS"),
    ],
)
def test_another_programs_file_is_named(tmp_path, name, text, program):
    (tmp_path / name).write_text(text)
    shutil.copy(FAULTS / "total-row/stock/maturity.csv", tmp_path)
    for source in tmp_path / name, tmp_path:
        with pytest.raises(mse.InputError, match=f"{name}(: this file)? is made for {program}"):
            mse.check(source)


def test_every_data_file_that_is_passed_over_is_listed(copy):
    folder = copy("ica-ssb-file-unmentioned")
    (folder / "tags.prn").write_text("1 2 3\n4 5 6\n7 8 9\n")
    (folder / "old.xls").write_bytes(b"\0")
    (folder / "readme.txt").write_text("Made in 2012.\nAsk the chair.\nSee the report.\n")
    (unused,) = (note for note in assess(folder).notes if note.code == "files-unused")
    assert unused.endswith(": ssb.txt; old.xls; tags.prn.")


def test_discards_that_start_late():
    folder = FAULTS / "discards-start-late/stock"
    none, shared = (tables(folder, missing_discards=x) for x in ("zero", [2009, 2012]))
    assert (none["discards_numbers"].loc[:2007] == 0).all().all()
    landings, discards = shared["landings_numbers"], shared["discards_numbers"]
    assert_allclose(
        discards.loc[2003] / landings.loc[2003], discards.loc[2009:].sum() / landings.loc[2009:].sum()
    )
    assert_frame_equal(discards.loc[2008:], tables(folder)["discards_numbers"].loc[2008:])
    with pytest.raises(mse.InputError, match="discards of 2006-2009 are missing"):
        tables(folder, missing_discards=[2006, 2009])


@pytest.mark.parametrize("scaled", ["numbers", "weights"])
@pytest.mark.parametrize("name", ["total-row", "taf-names"])
def test_a_correction_makes_the_sum_of_products_the_reported_tonnes(copy, name, scaled):
    folder, part = copy(name), "catch" if name == "total-row" else "landings"
    tonnes = pd.Series(np.linspace(2500, 5000, 11), pd.Index(range(2002, 2013), name="year"), name="value")
    tonnes.to_csv(folder / f"{part}_tonnes.csv")
    before, after = tables(folder), tables(folder, sop_correction=scaled)
    assert_allclose((after[f"{part}_numbers"] * after[f"{part}_weights"]).sum(axis=1)[1:], tonnes)
    unscaled = f"{part}_{'weights' if scaled == 'numbers' else 'numbers'}"
    assert_allclose(after[unscaled], before[unscaled])
    assert "of 2001 has no reported tonnes" in warnings_of(assess(folder, data__sop_correction=scaled))
    with pytest.raises(mse.InputError, match="far from its sum of products"):
        tables(folder, sop_correction=scaled, numbers_in="fish")


def test_values_that_are_left_out_are_as_if_missing_in_the_file(copy):
    folder = copy("total-row")
    survey = pd.read_csv(folder / "survey_summer.csv", index_col=0)
    survey.loc[2004], survey.loc[[2007, 2011], "2"] = np.nan, np.nan
    survey.to_csv(folder / "survey_summer.csv", na_rep="NA")
    omit = [
        {"fleet": "survey_summer", "year": 2004},
        {"fleet": "Survey_summer", "year": [2007, 2011], "age": 2},
    ]
    assert_frame_equal(assess("total-row", data__omit=omit).n, assess(folder).n)
    with pytest.raises(mse.InputError, match=r"omit\[1\]\.year.*: survey_summer has years 2001-2012"):
        assess(folder, data__omit=[{"fleet": "survey_summer", "year": 1999}])
    with pytest.raises(mse.InputError, match="Did you mean 'year'"):
        assess(folder, data__omit=[{"fleet": "survey_summer", "years": 1999}])


def test_m_as_a_key(copy):
    (path := (folder := copy("total-row")) / "natmort.csv").unlink()
    with pytest.raises(mse.InputError, match=r"data\.natural_mortality"):
        assess(folder)
    assert_frame_equal(assess(folder, data__natural_mortality=0.2).n, assess("total-row").n)
    by_age = [0.6, 0.4, 0.3, 0.2, 0.2, 0.2]
    keyed = assess(folder, data__natural_mortality=by_age)
    pd.Series(by_age, pd.Index(range(1, 7), name="age"), name="value").to_csv(path)
    assert_frame_equal(keyed.n, assess(folder).n)
    with pytest.raises(mse.InputError, match=r"has 2 values\. Give one, or 6 for ages 1-6"):
        assess(folder, data__natural_mortality=[0.3, 0.2])


@pytest.mark.parametrize(("age", "level"), [("1", "warning"), ("4", "info")])
def test_a_weight_that_is_filled_in_is_a_warning_if_it_moves_the_catch(copy, age, level):
    folder = copy("taf-names")
    numbers, weights = (pd.read_csv(folder / x, index_col=0) for x in ("datage.csv", "wdiscards.csv"))
    numbers.loc[2005, "4"], weights.loc[2005, age] = 1, np.nan
    numbers.to_csv(folder / "datage.csv"), weights.to_csv(folder / "wdiscards.csv", na_rep="NA")
    result, landed = assess(folder), pd.read_csv(folder / "wlandings.csv", index_col=0)
    (note,) = (x for x in result.notes if x.code == "weight-filled")
    assert note.level == level
    if level == "warning":
        assert (
            f"{numbers.loc[2005, age] * landed.loc[2005, age] / result.summary['catch'][2005]:.1%} of" in note
        )


def test_a_folder_keeps_its_whole_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [
        shutil.copytree(FAULTS / "total-row/stock", tmp_path / x) for x in ("cod.27.47d20", "cod.27.7a")
    ]
    (tmp_path / "cod.27.7a.toml").touch()
    assert list(map(name_of, [*folders, "cod.27.7a.toml", "ices-plan"])) == [
        "cod.27.47d20",
        *["cod.27.7a"] * 2,
        "ices-plan",
    ]


def named_in(message):
    """Return the keys and values that a message tells the user to set."""
    pairs = re.findall(r'((?:data|assessment)\.[a-z_.]+) ?= ?(\[[^]]*\]|"[^"]*"|[\w-]+)', message)
    return {
        key: value if value[0].isalpha() and value != "true" else tomllib.loads(f"x = {value}")["x"]
        for key, value in pairs
    }


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("ica-ssb-file-unmentioned", "ssb-index-unused"),
        ("discards-start-late", "years-shortened"),
        ("last-year-zero-catch", "zero-catch-year"),
    ],
)
def test_the_remedy_in_a_warning_works(name, code):
    (note,) = (x for x in assess(name).notes if x.code == code)
    assert named_in(note)
    assert code not in codes(assess(name, assessment__method="adapt", **named_in(note)))


REFUSALS = [
    ("two-tuning-files/stock", {}, {"data.tuning": ["trawl1.csv", "trawl3.csv"]}),
    ("weights-skip-uncaught-age/stock", {"data.ages": [1, 6]}, {"data.ages": [2, 6]}),
    ("plus-group-raised/stock", {"data.ages": [1, 6]}, {"data.ages": [1, 5]}),
    ("plus-group-raised/stock", {"data.ages": [1, 6]}, {"data.years": [2005, 2012]}),
    ("plus-group-lowered/blanks", {"data.ages": [1, 7]}, {"data.ages": [1, 6]}),
    ("discards-start-late/stock", {"data.years": [2001, 2012]}, {"data.years": [2008, 2012]}),
    ("trailing-empty-year/stock", {"data.years": [2001, 2012]}, {"data.years": [2001, 2011]}),
    ("default-refuses-unindexed-recruits/stock", {"assessment.method": "laurec-shepherd"}, {}),
    ("biennial-survey/stock", {"data.years": [2001, 2011], "assessment.method": "laurec-shepherd"}, {}),
]


@pytest.mark.parametrize(("folder", "keys", "remedy"), REFUSALS)
def test_the_remedy_in_a_refusal_works(folder, keys, remedy):
    with pytest.raises(mse.InputError) as refusal:
        assess(FAULTS / folder, **keys)
    assert all(key in str(refusal.value) for key in remedy)
    remedies = [remedy] if remedy else [dict([x]) for x in named_in(str(refusal.value)).items()]
    assert remedies
    for changes in remedies:
        assert (assess(FAULTS / folder, **keys | changes).summary["ssb"] > 0).all()


@pytest.mark.slow
def test_no_other_folder_of_faults_is_refused(shared):
    sources = [x for x in shared.glob("faults/*/*") if x.is_dir() or x.suffix == ".xlsx"]
    refused = {x.parent.name for x in sources if "assessable" not in codes(mse.check(x, overrides=QUICK))}
    assert refused <= {"two-tuning-files", "hint-drops-only-index"}
    assert len(sources) > 20


def test_no_message_points_to_a_file_that_pip_does_not_install():
    for path in [*ROOT.glob("mse/**/*.py"), *ROOT.glob("mse/**/*.html"), *ROOT.glob("scenarios/*.t*")]:
        code = re.sub(r'""".*?"""', "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        assert not re.search(r"docs/|README", code), path


def test_an_empty_corner_is_read_with_years_and_ages_that_end_in_point_zero(tmp_path):
    stock = shutil.copytree(FAULTS / "r-csv-empty-corner/stock", tmp_path / "stock")
    expected, table = tables(stock)["catch_numbers"], pd.read_csv(stock / "catch_numbers.csv", index_col=0)
    table.rename(index=float, columns=float).to_csv(stock / "catch_numbers.csv")
    assert_frame_equal(tables(stock)["catch_numbers"], expected)
