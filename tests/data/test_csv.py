"""CSV files and workbooks, `mse convert` and `mse check`."""

import importlib.util
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import PAPER, ROOT, SYNTHETIC, SYNTHETIC_FILES, edit, true_cod
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli import app

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SYNTHETIC_FILES / "csv", tmp_path / "stock")


@pytest.fixture(scope="module")
def clean():
    return assess(SYNTHETIC_FILES / "lowestoft")


def assess(source, **overrides):
    return mse.assess(source, overrides={"diagnostics.retrospective_years": 0, **overrides})


def assert_same(result, clean):
    assert_allclose(result.summary, clean.summary, rtol=1e-10)
    assert_allclose(result.catchability.q, clean.catchability.q, rtol=1e-10)


def rewrite(folder, change, **options):
    for path in folder.iterdir():
        change(path.stem, pd.read_csv(path)).to_csv(path, **{"index": False, **options})


def by_age(name):
    return name != "tuning" and not name.endswith("tonnes")


def test_the_bundled_files_are_what_their_script_writes_and_give_back_its_stock(tmp_path):
    spec = importlib.util.spec_from_file_location("script", ROOT / "scripts/synthetic_stock.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.write(tmp_path)
    files = [
        {path.relative_to(x): path.read_text() for path in x.glob("*/*")} for x in (tmp_path, SYNTHETIC_FILES)
    ]
    assert files[0] == files[1]
    assert_allclose(
        mse.assess(SYNTHETIC).n.loc[:2013, :6], script.truth()[0][:13, :6], rtol=0.2
    )  # 5-10% catch error


def test_both_forms_of_the_bundled_stock_agree_and_init_copies_them(tmp_path, clean):
    assert assess(SYNTHETIC_FILES / "csv").summary.equals(clean.summary)
    scenario = mse.init(tmp_path / SYNTHETIC)
    edit(scenario, '"synthetic-stock/lowestoft"', '"synthetic-stock/csv"')
    assert mse.assess(scenario).n.equals(mse.assess(SYNTHETIC).n)


def test_long_tables_in_any_order_with_row_numbers(folder, clean):
    def long(name, table):
        table = table.melt("year", var_name="Age", value_name="Data") if by_age(name) else table
        return (
            table.sample(frac=1, random_state=1).sort_values("fleet", key=in_order)
            if name == "tuning"
            else table[::-1]
        )

    def in_order(fleets):
        return fleets.map("Trawlers, Winter survey, Autumn survey, Egg survey".index)

    rewrite(folder, long, index=True)
    assert_same(assess(folder), clean)


def test_wide_tuning_years_across_and_one_row_for_all_years(folder, clean):
    def other(name, table):
        if name == "tuning":
            at_age = table.query("age != 'all'").assign(catch=table.catch / table.effort)
            return at_age.pivot_table(
                "catch", ["fleet", "year", "start", "end"], "age", sort=False
            ).reset_index()
        if name == "maturity":
            return table.drop(columns="year").iloc[0].rename_axis("age").reset_index(name="share")
        if name == "stock_weights":
            return table.set_index("year").T.rename_axis("age").reset_index()
        return table.rename(columns={**{str(age): f"Age {age}" for age in range(8)}, "8": "8+"})

    rewrite(folder, other)
    assert_same(assess(folder), clean)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
        {"decimal": ",", "encoding": "utf-8-sig", "quoting": 1},
    ],
)
def test_csv_as_spreadsheets_save_it(folder, clean, options):
    rewrite(folder, lambda _, table: table.rename(columns=str.upper), **options)
    gap, encoding = options.get("sep", ",") * 8, options["encoding"]
    for path in list(folder.iterdir()):
        lines = path.read_text(encoding).splitlines()
        text = "\n".join(
            [f"Données par année{gap}", "", lines[0], gap, *lines[1:], "", f"Source: synthetic{gap}"]
        )
        path.unlink()
        path.with_name(path.name.upper().replace("_", " ")).write_text(text, encoding)
    assert_same(assess(folder), clean)


def test_tables_as_r_writes_them_and_with_wordy_titles_and_notes(folder, clean):
    edit(folder / "maturity.csv", "year,1,2,3,4,5,6,7,8", '"","X1","X2","X3","X4","X5","X6","X7","X8."')
    edit(folder / "catch_weights.csv", "year,", "Year,Age\n,")
    path = folder / "stock_weights.csv"
    path.write_text(f"Weights by year, age\n{path.read_text()}Source: made up, 2021\n2020 is provisional\n")
    table = pd.read_csv(folder / "natural_mortality.csv")
    table.to_csv(folder / "natural_mortality.txt", sep="\t", encoding="utf-16", index=False)
    (folder / "natural_mortality.csv").unlink()
    tuning = pd.read_csv(folder / "tuning.csv").assign(index=lambda rows: rows.catch / rows.effort)
    wide = tuning.pivot_table("index", ["fleet", "year", "start", "end"], "age", sort=False)
    wide.to_csv(folder / "survey_west.csv", na_rep="NA")
    (folder / "tuning.csv").unlink()
    assert_same(assess(folder), clean)
    assert len(mse.check(folder).fleets) == 4


def test_row_numbers_are_not_taken_for_an_index(folder):
    pd.read_csv(folder / "tuning.csv").reset_index().to_csv(folder / "tuning.csv", index=False)
    with pytest.raises(mse.InputError, match="line 2: 'index' is not the catch divided by the effort"):
        assess(folder)


def test_discards_may_cover_other_ages_than_the_landings(folder, clean):
    for name in "catch_numbers", "catch_weights":
        (folder / f"{name}.csv").unlink()
    whole = mse.convert(folder).tables
    for part, dropped in ("landings", ["1"]), ("discards", list("45678")):
        for path in folder.glob(f"{part}_[nw]*"):
            pd.read_csv(path).drop(columns=dropped).to_csv(path, index=False)
    expected = whole["catch_numbers"].copy()
    expected[1] = whole["discards_numbers"][1]
    assert mse.convert(folder).tables["catch_numbers"].equals(expected)
    assert any("has no column for age 4-8" in note for note in assess(folder).notes)


def test_a_part_larger_than_the_whole_is_refused(folder):
    (folder / "discards_numbers.csv").replace(folder / "catch_numbers.csv")
    with pytest.raises(mse.InputError, match=r"holds fewer fish than landings_numbers\.csv"):
        assess(folder)


def test_a_fleet_spelt_in_two_ways_is_one_fleet(folder, clean):
    edit(folder / "tuning.csv", "Trawlers,2002", "TRAWLERS.,2002")
    assert_same(assess(folder), clean)


def write_workbook(folder):
    path = folder.parent / "stock.xlsx"
    with pd.ExcelWriter(path) as book:
        for file in folder.iterdir():
            pd.read_csv(file).to_excel(
                book, sheet_name=file.stem.title(), index=False, startrow=2, startcol=1
            )
        pd.DataFrame({"Made up": []}).to_excel(book, sheet_name="Index")
    return path


def test_a_workbook(folder, clean):
    result = assess(write_workbook(folder))
    assert_same(result, clean)
    assert any("not used" in note and "sheet Index" in note for note in result.notes)


@pytest.mark.parametrize(
    ("value", "message"),
    [("=1+1", "a formula has no stored result"), ("#DIV/0!", "'#DIV/0!', under '2', is not a number")],
)
def test_a_bad_cell_is_named_with_its_sheet_and_row(folder, value, message):
    path = write_workbook(folder)
    book = openpyxl.load_workbook(path)
    book["Maturity"]["D6"] = value
    book.save(path)
    with pytest.raises(mse.InputError, match=f"stock.xlsx, sheet Maturity, line 6: {message}"):
        assess(path)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("maturity", "2002,0.0,0.2,", "2002,0.0,0,2,", "line 3: .* no heading on line 1"),
        ("maturity", "2002,0.0,", "2002,", "line 3: this row has 8 cells, but the header on line 1 has 9"),
        ("maturity", "2002,0.0,0.2", "2002,0.0,", "line 3: maturity at age 2 in 2002: the value is missing"),
        ("maturity", "2002,", "2003,", "line 4: age 1 in 2003 is already on line 3"),
        ("maturity", "2002,", "Last,", "line 3: 'Last' is not a year"),
        ("maturity", "2002,", "202,", "line 3: with year 202, there are more than the limit of 500 years"),
        ("maturity", "year,1,2,3", "year,1,2+,3", "only the last age can be a plus group"),
        ("maturity", ",8\n", ",8 and up\n", "line 1: '8 and up' is not an age"),
        ("maturity", "year,1,", "year,one,", "line 1: 'one' is not an age"),
        ("maturity", ",8\n", ",108\n", "the limit of 100 ages"),
        ("maturity", "year,", "", "line 1: found no header"),
        ("catch_numbers", "5274.0", '"5,274.0"', "line 2: '5,274.0', under '2', is not a number"),
        ("tuning", "2001,3,0.0", "2001,3,0.5", "line 3: Trawlers must have the same 'start'"),
        ("tuning", "2001,2,0.0,1.0", "2001,2,0.0,12", "line 2: give the start and end of Trawlers as shares"),
        ("tuning", "Trawlers,2001,3", ",2001,3", "line 3: the fleet is missing"),
        ("tuning", ",catch", ",value", "line 1: 'value' may or may not be per unit of effort"),
        ("tuning", ",catch", ",fish,more", "line 2: this row has 7 cells"),
    ],
)
def test_a_bad_csv_file_is_named_with_its_line(folder, name, old, new, message):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(mse.InputError, match=rf"{name}\.csv, .*{message}"):
        assess(folder)


@pytest.mark.parametrize(
    "text",
    ["age;kg\n1;1.250\n2;2.500", "age\tkg\n1\t1,250\n2\t2,500", "age\tg\n4\t1.250\n1\t150\n2\t450\n3\t950"],
)
def test_a_mark_that_may_set_off_thousands_is_not_guessed(folder, text):
    (folder / "stock_weights.csv").write_text(text)
    with pytest.raises(mse.InputError, match=r"line 2: .* a decimal mark or a thousands separator"):
        assess(folder)


def test_input_beyond_the_limits_is_refused(folder, tmp_path):
    with (folder / "maturity.csv").open("ab") as file:
        file.truncate(50_000_001)
    with pytest.raises(mse.InputError, match=r"maturity\.csv: .* the limit of 50 MB"):
        assess(folder)
    (folder / "maturity.csv").write_text("year,age,value\n" + "2001,1,1\n" * 400_000)
    with pytest.raises(mse.InputError, match="the limit of 1,000,000 cells"):
        assess(folder)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", bytes(50_000_001))
    with pytest.raises(mse.InputError, match="the limit of 50 MB"):
        assess(tmp_path / "big.xlsx")


def test_the_catch_is_summed_from_its_parts_or_checked_against_them(folder, clean):
    edit(folder / "discards_numbers.csv", "1332.0", "2332.0")
    result = assess(folder)
    assert_same(result, clean)
    assert (
        "Warning: catch_numbers.csv is used, but differs by over 1% from the landings and discards in 2001."
        in result.notes
    )
    (folder / "catch_numbers.csv").unlink()
    assert mse.convert(folder).tables["catch_numbers"].loc[2001, 1] == pytest.approx(633.7 + 2332)


def test_a_file_with_an_unknown_name_gets_a_warning_and_can_be_given_a_role(folder, clean):
    (folder / "f_before_spawning.csv").rename(folder / "early.csv")
    assert any(
        x.startswith("Warning: these files are not used") and "early.csv" in x for x in assess(folder).notes
    )
    files = mse.check(folder, overrides={"data.files.f_before_spawning": "early.csv"}).files.set_index("role")
    assert files.file["f_before_spawning"] == "early.csv"


def test_other_units_are_caught_by_the_sum_of_products_and_can_be_declared(folder, clean):
    def in_fish(name, table):
        return (1000 * table.set_index("year")).reset_index() if name.endswith("numbers") else table

    rewrite(folder, in_fish)
    assert any("data.numbers_in" in note for note in assess(folder).notes)
    assert_same(assess(folder, **{"data.numbers_in": "fish"}), clean)


def test_check_shows_the_files_the_gaps_and_the_sum_of_products(folder):
    edit(folder / "tuning.csv", "450.0,1437.0", "450.0,NA")
    edit(folder / "landings_tonnes.csv", "2002,19190.0", "2002,10000")
    result = mse.check(folder)
    numbers, weights = (
        pd.read_csv(folder / f"landings_{x}.csv", index_col="year") for x in ("numbers", "weights")
    )
    landings = result.sum_of_products.query("part == 'landings'").set_index("year")
    assert_allclose(landings.computed, (numbers * weights).sum(axis=1))
    assert landings.ratio[2002] == pytest.approx(landings.computed[2002] / 10000)

    shown = CliRunner().invoke(app, ["check", str(folder)])
    assert shown.exit_code == 0
    for text in (
        "natural_mortality.csv",
        "Trawlers has missing values in 2001",
        "off in 2002",
        "can be assessed",
    ):
        assert text in shown.stdout


def test_check_shows_what_it_read_before_it_fails_on_a_bad_value(folder):
    edit(folder / "maturity.csv", "0.7", "70")
    shown = CliRunner().invoke(app, ["check", str(folder)])
    assert shown.exit_code == 2
    assert "maturity.csv" in shown.stdout
    assert "maturity.csv, line 2: maturity at age 3 in 2001" in shown.stderr


def test_convert_turns_an_artificial_stock_into_a_template(tmp_path):
    assert CliRunner().invoke(app, ["convert", PAPER, "--out", str(tmp_path)]).exit_code == 0
    assert_allclose(mse.assess(tmp_path).n, true_cod()[0], rtol=1e-6)


def test_convert_keeps_totals_undeclared_fleets_and_factors(folder, tmp_path):
    tuning = pd.read_csv(folder / "tuning.csv").replace({"age": {"all": "2+"}})
    eggs = tuning.fleet == "Egg survey"
    extra = {"total": np.where(eggs, "ssb", ""), "use": np.where(tuning.fleet == "Trawlers", "no", "yes")}
    tuning.assign(**extra, residual_factor=np.where(tuning.year == 2010, 0.5, 1)).to_csv(
        folder / "tuning.csv", index=False
    )
    mse.convert(folder, out=tmp_path / "again")
    assert (tmp_path / "again/tuning.csv").read_text() == (folder / "tuning.csv").read_text()
    residuals = assess(folder, **{"assessment.method": "adapt"}).residuals
    assert set(residuals.fleet) == {"Winter survey", "Autumn survey", "Egg survey"}
    assert set(residuals.query("year == 2010").weight) == {0.25}


def test_convert_loses_nothing(folder):
    edit(folder / "maturity.csv", "0.7", "0.6")
    with pytest.raises(mse.InputError, match=r"other contents: maturity\.csv"):
        mse.convert(SYNTHETIC, out=folder)
    with pytest.raises(mse.InputError, match="being converted"):
        mse.convert(folder, out=folder, overwrite=True)
    assert "0.6" in (folder / "maturity.csv").read_text()
    mse.convert(PAPER, out=folder, overwrite=True)
    assert not (folder / "discards_numbers.csv").exists()  # it would have been read with the other stock
