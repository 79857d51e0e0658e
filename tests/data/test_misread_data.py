"""Data that could be taken for what they are not. The stocks in faults/ are invented."""

import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FAULTS, SYNTHETIC_FILES, cell, run, warnings_of, write_exact_stock
from numpy.testing import assert_allclose

import mse
from mse.data.config import DataKeys
from mse.data.loading import read_stock_data, select_stock
from mse.data.whole_record import Coverage
from mse.numerics.draws import Draws
from mse.operating.realisations import Realisations

pytestmark = pytest.mark.slow

FIXED_F = {"procedure": [{"rule": "fixed-f", "ftarget": 0.3}]}
EGGS = {"data.fleet": [{"name": "Eggs", "total": "ssb", "ages": [1, 6]}]}


@pytest.fixture
def stock(tmp_path):
    write_exact_stock(tmp_path, [0.3, 1, 1, 1, 1, 1, 1], np.linspace(0.3, 0.6, 14))
    return tmp_path


def change(path, how):
    """Rewrite a CSV table with `how` applied to it."""
    table = pd.read_csv(path, index_col="year")
    how(table).to_csv(path, na_rep="NA")


def last_ssb(source, **overrides):
    return mse.assess(source, overrides=overrides).summary.ssb.iloc[-1]


def test_numbers_in_the_file_of_the_landed_fraction_are_read_as_landings():
    numbers, control = (
        run(FAULTS / "lf-holds-numbers" / name, FIXED_F | {"fishery.discards": True}, years=5, replicates=2)
        for name in ("stock", "control")
    )
    assert_allclose(numbers.trajectories.landings, control.trajectories.landings, rtol=1e-3)
    assert numbers.trajectories.landings.sum() / numbers.trajectories.catch.sum() == pytest.approx(
        0.752, abs=2e-3
    )
    assert "read as numbers landed" in warnings_of(numbers)


@pytest.mark.parametrize("landed", [[10, 60, 100, 100, 100, 100, 100], [1e6] * 7, [0.5, 1.2, 1, 1, 1, 1, 1]])
def test_any_other_landed_fraction_above_one_is_refused(stock, landed):
    pd.DataFrame([landed] * 14, pd.Index(range(2001, 2015), name="year"), range(1, 8)).to_csv(
        stock / "lf.csv"
    )
    with pytest.raises(mse.InputError, match=r"lf.csv, line 2: .* Give shares from 0 to 1"):
        mse.assess(stock)


def test_a_landed_fraction_may_be_rounded_up(stock):
    (stock / "lf.csv").write_text("age,value\n1,0.5\n" + "".join(f"{age},1.001\n" for age in range(2, 8)))
    assert mse.convert(stock).tables["landed_fraction"].max(axis=None) == 1


@pytest.mark.parametrize(
    ("role", "how", "words"),
    [
        ("catch_numbers", lambda x: x.div(x.sum(axis=1), axis=0), "as proportions at age do"),
        ("catch_numbers", lambda x: (x / 500).clip(upper=1), "as shares do"),
        ("stock_weights", lambda x: 1000 * x, "If they are grams"),
        ("stock_weights", lambda x: x / 1000, "about 1e+03 times those in stock_weights.csv"),
        ("catch_weights", lambda x: 1 / x, "fall with age"),
        ("maturity", lambda x: 0 * x, "no fish is ever mature"),
        ("maturity", lambda x: 0 * x + 0.2, "stay below 0.5"),
        ("natural_mortality", lambda x: x * [1, 2, 4, 5, 5, 5, 5], "as maturity does"),
    ],
)
def test_a_table_that_does_not_suit_its_role_gets_a_warning(stock, role, how, words):
    assert words not in warnings_of(mse.convert(stock))
    change(stock / f"{role}.csv", how)
    assert words in warnings_of(mse.convert(stock))


@pytest.mark.parametrize("cells", ["zeros", "blanks"])
def test_a_plus_group_that_is_lowered_serves_for_all_years(cells):
    folder = FAULTS / "plus-group-lowered" / cells
    result = mse.assess(folder)
    assert result.summary.ssb[2012] == pytest.approx(10_538, rel=0.02)
    assert "2007-2012, as if the plus group was then 6+" in warnings_of(result)
    assert last_ssb(folder, **{"data.ages": [1, 6]}) == pytest.approx(10_409, abs=1)
    assert last_ssb(folder, **{"data.ages": [1, 5]}) == pytest.approx(10_538, rel=0.02)


def test_ages_past_a_lowered_plus_group_get_a_warning():
    result = mse.assess(FAULTS / "plus-group-lowered/zeros", overrides={"data.ages": [1, 7]})
    assert "in 2007-2012 the catch stops abruptly before age 7" in warnings_of(result)


@pytest.mark.parametrize("years", [slice(2001, 2004), slice(2006, 2009), slice(2012, 2014)])
def test_the_other_tables_may_end_with_the_lower_plus_group(stock, years):
    expected = last_ssb(stock, **{"data.ages": [1, 5]})

    def pooled(table):
        table.loc[years, "5"] = table.loc[years, "5":].sum(axis=1)
        return blanked(table)

    def blanked(table):
        table.loc[years, "6":] = np.nan
        return table

    change(stock / "catch_numbers.csv", pooled)
    for role in "maturity", "natural_mortality":
        change(stock / f"{role}.csv", blanked)
    result = mse.assess(stock)
    assert list(result.n.columns) == [1, 2, 3, 4, 5]
    assert result.n.iloc[-1, :4].sum() == pytest.approx(
        mse.assess(stock, overrides={"data.ages": [1, 5]}).n.iloc[-1, :4].sum()
    )
    assert result.summary.ssb.iloc[-1] == pytest.approx(expected, rel=0.1)  # the plus group's weight differs


@pytest.mark.parametrize("oldest", [4, 5])
def test_a_plus_group_is_lowered_when_the_youngest_age_is_dropped_too(tmp_path, oldest):
    folder = shutil.copytree(FAULTS / "weights-skip-uncaught-age/stock", tmp_path / "stock")
    catch = pd.read_csv(folder / "catage.csv", index_col=0)
    catch.loc[2007:, str(oldest)] = catch.loc[2007:, str(oldest) :].sum(axis=1)
    catch.loc[2007:, str(oldest + 1) :] = 0
    catch.to_csv(folder / "catage.csv")
    result = mse.assess(folder)
    assert list(result.n.columns) == list(range(2, oldest + 1))
    assert f"as if the plus group was then {oldest}+" in warnings_of(result)


@pytest.mark.parametrize("coverage", [None, Coverage()], ids=["vpa", "sam"])
@pytest.mark.parametrize(("plus_group", "oldest"), [(True, "6"), (False, "5")])
def test_a_total_over_ages_leaves_out_the_ages_that_the_stock_lacks(stock, coverage, plus_group, oldest):
    keys = DataKeys(path=".", ages=[2, 5], fleet=[{"name": "survey", "total": "numbers"}])
    record = read_stock_data(keys, stock, {}, {}, False, [])
    tuning = select_stock(record, keys, plus_group, coverage, False, []).tuning
    survey = pd.read_csv(stock / "survey.csv", index_col="year")
    assert_allclose(np.exp(tuning.log_index[:, 0]), survey.loc[:, "2":oldest].sum(axis=1))


def test_rare_old_fish_are_not_taken_for_a_lower_plus_group(tmp_path):
    write_exact_stock(tmp_path, [0.3] + [1] * 8, np.linspace(0.9, 1.6, 14))
    change(tmp_path / "catch_numbers.csv", lambda x: x.round())
    assert (pd.read_csv(tmp_path / "catch_numbers.csv")["9"].tail(4) == 0).all()
    assert "plus group was" not in warnings_of(mse.check(tmp_path))


def test_a_last_year_of_zeros_gets_a_warning_whose_remedy_works():
    folder = FAULTS / "last-year-zero-catch/stock"
    for result in mse.assess(folder), mse.risk(folder, replicates=5), mse.check(folder):
        assert "0 at every age in 2012" in warnings_of(result)
        assert "data.years=[2001,2011]" in warnings_of(result)
    mended = mse.assess(folder, overrides={"data.years": [2001, 2011]})
    assert mended.reference_points.fbar["status-quo"] == pytest.approx(0.545, abs=5e-4)
    assert "closure" not in warnings_of(mended)


@pytest.mark.parametrize("name", ["merged_effort_all", "merged_effort"])
def test_a_merged_effort_holds_for_every_row_that_it_spans(name):
    assert last_ssb(FAULTS / f"merged-effort/{name}.xlsx") == pytest.approx(last_ssb(SYNTHETIC_FILES / "csv"))


def with_merged(tmp_path, sheet, cells):
    book = openpyxl.load_workbook(FAULTS / "merged-effort/merged_effort.xlsx")
    book[sheet].merge_cells(cells)
    book.save(tmp_path / "stock.xlsx")
    return tmp_path / "stock.xlsx"


def test_merged_fleet_names_and_years_are_filled_in(tmp_path):
    for cells in "A2:A30", "B2:B7":
        assert last_ssb(with_merged(tmp_path, "tuning", cells)) == pytest.approx(30_483, abs=1)


@pytest.mark.parametrize(("sheet", "cells"), [("tuning", "G2:G3"), ("catch_numbers", "H5:I5")])
def test_merged_values_are_refused(tmp_path, sheet, cells):
    with pytest.raises(mse.InputError, match=f"cells {cells} are merged"):
        mse.assess(with_merged(tmp_path, sheet, cells))


def test_a_catch_without_an_effort_gets_a_warning(tmp_path):
    folder = shutil.copytree(SYNTHETIC_FILES / "csv", tmp_path / "csv")
    change(
        folder / "tuning.csv", lambda x: x.assign(effort=x.effort.mask((x.index == 2005) & (x.age == "3")))
    )
    assert "Trawlers has a catch but no effort in 2005" in warnings_of(mse.check(folder))


def simulated_years(source, years=6):
    """Return whether the first series has a value in each managed year."""
    model = cell("base", source, assessment__method="xsa").model
    log_index = Realisations(model, Draws(1, range(1)), years).sampling.log_index
    return list(np.isfinite(log_index[-years - 1 : -1, 0, 0]))


def test_a_survey_of_every_other_year_keeps_its_gaps():
    folder = FAULTS / "biennial-survey/stock"
    assert simulated_years(folder) == [False, True] * 3
    result = run(folder, {"procedure": [{"rule": "f0.1"}]}, replicates=4, years=20)
    assert "Summer trawl is made every 2 years" in warnings_of(result)
    assert result.trajectories.assessment_failed.sum() == 40


def test_a_survey_of_every_third_year_has_not_ended_between_its_turns(stock):
    change(stock / "survey.csv", lambda x: x.loc[2001:2013:3])
    assert simulated_years(stock) == [False, True, False] * 2


def test_a_survey_that_has_lapsed_is_not_revived(stock):
    shutil.copy(stock / "survey.csv", stock / "survey_new.csv")
    change(stock / "survey.csv", lambda x: x.mask(np.outer(x.index > 2010, x.columns != "timing"), -1))
    assert simulated_years(stock) == [False] * 6


def test_irregular_gaps_get_a_warning(stock):
    change(stock / "survey.csv", lambda x: x.drop([2007, 2008, 2011]))
    assert "no values in 2007-2008, 2011, but the simulation" in warnings_of(run(stock, FIXED_F, years=1))


@pytest.mark.parametrize("method", ["laurec-shepherd", "adapt", "xsa"])
def test_with_only_a_total_the_refusal_points_to_adapt_with_a_tie(method):
    folder = FAULTS / "hint-drops-only-index/stock"
    with pytest.raises(mse.InputError, match=r"assessment.tie=\[{ages=\[1,3\],to=4,ratio=0.5}\]") as refusal:
        mse.assess(folder, overrides=EGGS | {"assessment.method": method})
    assert "converges" not in str(refusal.value)
    tied = {"method": "adapt", "tie": [{"ages": [1, 3], "to": 4, "ratio": 0.5}]}
    assert mse.assess(folder, overrides=EGGS | {"assessment": tied}).fit.residuals[0] == 12


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({"method": "laurec-shepherd", "shrinkage": True}, [2001, 2011]),
        ({"method": "xsa", "fleet_weights": {"Summer trawl": 0}}, [2001, 2012]),
    ],
)
def test_shrinkage_alone_is_no_fit(keys, years):
    with pytest.raises(mse.InputError, match="no index gives F"):
        mse.assess(FAULTS / "biennial-survey/stock", overrides={"assessment": keys, "data.years": years})


@pytest.mark.parametrize("coverage", [None, Coverage()], ids=["vpa", "sam"])
@pytest.mark.parametrize("youngest", [1, 2])
def test_a_files_total_over_dropped_ages_and_a_missing_effort_are_warned_of(tmp_path, coverage, youngest):
    folder = shutil.copytree(SYNTHETIC_FILES / "csv", tmp_path / "stock")
    table = pd.read_csv(folder / "tuning.csv")
    table.loc[(table.fleet == "Trawlers") & (table.year == 2010), "effort"] = 0
    table.to_csv(folder / "tuning.csv", index=False)
    fleets = [{"name": "Trawlers"}, {"name": "Egg survey", "total": "biomass", "ages": [1, 8]}]
    keys, notes = DataKeys(path=".", ages=[youngest, 8], fleet=fleets), []
    select_stock(read_stock_data(keys, folder, {}, {}, False, []), keys, True, coverage, False, notes)
    texts = {note.code: note for note in notes}
    assert "no effort in 2010" in texts["catch-without-effort"]
    assert ("total-lacks-ages" in texts) == (youngest == 2)
