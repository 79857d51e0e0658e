import numpy as np
import pytest
from helpers import COD, cell, edit, rows, true_cod, write_cod, write_table
from numpy.testing import assert_allclose, assert_array_equal

import mse

pytestmark = pytest.mark.slow

CATCH = true_cod()[2]
WEIGHT = np.array(COD["stock"]["weight"])


@pytest.fixture
def index(tmp_path):
    return write_cod(tmp_path)


def stock(index, **overrides):
    return cell("base", index, **overrides).model.past.stock


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_encodings_line_ends_blank_lines_and_tabs(index, encoding, newline):
    clean = mse.assess(index).n
    for path in index.parent.iterdir():
        text = (
            path.read_text().replace("Test cod", "Morue de l'été").replace(" ", "\t").replace("\n", " \n\n")
        )
        path.write_text(text, encoding=encoding, newline=newline)
    assert_array_equal(mse.assess(index).n, clean)


def test_the_index_may_be_out_of_order_from_another_machine_and_without_its_tuning_file(index):
    clean = mse.assess(index).n
    names = ["PM.DAT", r"C:\work\cod\mo.dat", "/home/someone/cn.dat", "nm.dat", "sw.dat", "cw.dat"]
    index.write_text("Title\n1\n" + "\n".join(names))
    result = mse.assess(index.parent)
    assert_array_equal(result.n, clean)
    assert "The index names no tuning file; fleets.dat, beside it, is used." in result.notes
    assert "No file gives the share of F before spawning. It is taken to be 0." in result.notes


def test_older_ages_join_the_plus_group_and_younger_ones_are_dropped(index):
    cut = stock(index, data__ages=[2, 7], data__years=[1980, 1987])
    assert_allclose(cut.catch, np.column_stack([CATCH[1:9, 1:6], CATCH[1:9, 6:].sum(axis=1)]))
    assert_allclose((cut.catch * cut.biology.catch_weight).sum(axis=1), CATCH[1:9, 1:] @ WEIGHT[1:])
    assert set(cut.tuning.series.age) == set(range(5))
    assert_allclose(stock(index, data__ages=[2, 7], assessment__plus_group="none").catch, CATCH[:, 1:7])


def test_discards_join_the_catch_and_a_zero_weight_is_no_weight(index):
    write_table(index.parent / "dn.dat", 22, 3 * CATCH)
    write_table(index.parent / "dw.dat", 23, [*WEIGHT[:-1] / 2, 0])
    edit(index, "******", "dn.dat\ndw.dat")
    total = stock(index)
    assert_allclose(total.catch, 4 * CATCH)
    assert_allclose(total.biology.catch_weight[0], [*WEIGHT[:-1] * 2.5 / 4, WEIGHT[-1]])


@pytest.mark.parametrize("missing", ["NA", "-1", "-9", "0"])
def test_missing_effort_leaves_out_the_year(index, missing):
    edit(index.parent / "fleets.dat", "\n1000 ", f"\n{missing} ")
    tuning = stock(index).tuning
    assert_array_equal(np.isnan(tuning.log_index[0]), tuning.series.fleet == 0)


def test_a_fleet_after_the_declared_number_is_used_only_by_name(index):
    edit(index.parent / "fleets.dat", "102", "101")
    edit(index.parent / "fleets.dat", "Autumn", "not used\nAutumn")
    assert stock(index).tuning.fleets == ("Trawl",)
    assert stock(index, data__fleet=[{"name": "Autumn survey"}]).tuning.fleets == ("Autumn survey",)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("nm.dat", "0.35", "0,35", "nm.dat, line 6: '0,35' and '0.8' .* different decimal marks"),
        ("nm.dat", "0.35", "35%", "nm.dat, line 6: .* '35%' is not a number"),
        ("nm.dat", "0.35 ", "", "nm.dat, line 6: expected 10 numbers"),
        ("nm.dat", "0.35", "0", "nm.dat, line 6: natural mortality at age 2 in 1979: it must be above 0"),
        ("nm.dat", "0.35", "-9", "natural mortality at age 2 in 1979: the value is missing"),
        ("nm.dat", "1979 1988", "1979 1987", "nm.dat: the table covers years 1979-1987"),
        ("nm.dat", "1979 1988", "1479 1988", "nm.dat, line 3: .* the limit of 500 years"),
        ("nm.dat", "1 10", "1 101", "nm.dat, line 4: .* the limit of 100 ages"),
        ("mo.dat", "0.23", "23", "maturity at age 3 in 1979: a share cannot be above 1"),
        ("cn.dat", "1979 1988", "1979 1989", "cn.dat, line 15: the file ends before values in 1989"),
        ("cn.dat", "1 10\n1", "1 10\n4", "cn.dat, line 5: the layout is 4"),
        ("cn.dat", "1988\n1 10\n1", "1987\n1 10\n2", "cn.dat, line 6: the layout declares one row"),
        ("index.txt", "cw.dat", "", "has no file of the catch weights"),
        ("index.txt", "cw.dat", "gone.dat", "line 4: the index lists 'gone.dat', which is not there"),
        ("index.txt", "pf.dat", "gone.dat", "lists 'gone.dat', which is not there"),
        ("index.txt", "******", "discards.dat", "lists 'discards.dat', which is not there"),
        ("index.txt", "fleets.dat", "fleets_new.dat", "lists 'fleets_new.dat', which is not there"),
        ("nm.dat", "1 10\n2", "1 10\n3", "nm.dat, line 5: layout 3 has one value for all ages"),
        ("fleets.dat", "1979 1988", "1979 1989", "line 17: .* 'Autumn' is not a number"),
        ("fleets.dat", "0.7 0.9", "7 9", "line 19: Autumn survey fishes from 7 to 9"),
        ("fleets.dat", "Autumn survey", "Trawl", "two fleets named 'Trawl'"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(index, name, old, new, message):
    edit(index.parent / name, old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.assess(index)


@pytest.mark.parametrize(
    ("name", "old", "new", "note"),
    [
        ("nm.dat", "1 5", "1 4", "nm.dat (type 4) as the natural mortality"),
        ("nm.dat", "1 5", "1 55", "nm.dat (type 55) as the natural mortality"),
        ("cn.dat", "1 10\n1", "1 10\n1\n1 2 3 4 5 6 7 8 9 10", "line 6 is taken as a heading of ages"),
        ("fleets.dat", "102", "666", "Warning: fleets.dat gives 666 as 100 plus its number of fleets"),
        ("fleets.dat", "Autumn", "# Revised\nAutumn", "Autumn survey is read"),
        ("cn.dat", "1 10\n1\n", "1 10\n1\n# ages 1 to 10\n", "Catch is cn.dat"),
        ("cn.dat", "1 2\n", "2021 update\n1 2\n", "Catch is cn.dat"),
        ("index.txt", "cn.dat", "cn.dat  # revised", "Catch is cn.dat"),
        ("fleets.dat", "102", "102 1", "Autumn survey is read"),
        ("pf.dat", "1 7", "1 9", "pf.dat (type 9) as the share of F before spawning"),
        ("pf.dat", "3\n0", "3\n0\n2019 WG: set to zero", "Catch is cn.dat"),
        ("cn.dat", "1 10\n1", "1 10\n1\nAge 1 2 3 4 5 6 7 8 9 +gp", "line 6 is taken as a heading of ages"),
        ("index.txt", "sw.dat", "cw.dat", "cw.dat (type 3) as the stock weights"),
        ("index.txt", "******", "f.txt", "Warning: the index lists files that are not there: f.txt"),
    ],
)
def test_a_quirk_that_leaves_no_doubt_is_read_with_a_note(index, name, old, new, note):
    clean = mse.assess(index).n
    edit(index.parent / name, old, new)
    result = mse.assess(index)
    assert_array_equal(result.n, clean)
    assert note in " ".join(result.notes)


def test_a_leading_year_column_is_not_read_as_fish(index):
    write_table(index.parent / "cn.dat", 2, np.column_stack([range(1979, 1989), CATCH]))
    assert_allclose(stock(index).catch, CATCH)
    edit(index.parent / "cn.dat", "\n1982 ", "\n1981 ")
    with pytest.raises(
        mse.InputError, match="line 9: the first column seems to hold years, but this is not 1982"
    ):
        mse.assess(index)


def test_a_fleet_may_be_ended_early_by_its_declared_years(index):
    edit(index.parent / "fleets.dat", "1979 1988", "1979 1986")
    result = mse.check(index)
    assert list(result.fleets.years) == ["1979-1986", "1979-1988"]
    assert any("10 rows of effort and catch for Trawl for 8 years" in note for note in result.notes)


@pytest.mark.parametrize(
    ("numbers", "weights", "codes"),
    [
        ("dn.dat", "dw.dat", (2, 3)),
        ("cn_disc.dat", "cw_disc.dat", (22, 23)),
        ("discards.txt", "west_dw.txt", (22, 23)),
    ],
)
def test_discards_are_added_whatever_else_is_wrong_and_never_lost_in_silence(index, numbers, weights, codes):
    write_table(index.parent / numbers, codes[0], CATCH / 2)
    write_table(index.parent / weights, codes[1], WEIGHT)
    assert any(
        f"no discards are added to the catch, although these files suggest discards: {numbers}" in x
        for x in mse.assess(index).notes
    )
    edit(index, "******", f"{numbers}\n{weights}")
    edit(index.parent / "nm.dat", "1 5", "1 2")
    assert_allclose(stock(index).catch, 1.5 * CATCH)


@pytest.mark.parametrize(
    ("separator", "decimal"), [(";", ","), (",", "."), ("\t", ","), (";", "."), (", ", ".")]
)
def test_files_that_have_been_through_a_spreadsheet(index, separator, decimal):
    clean = mse.assess(index)
    for path in index.parent.iterdir():
        rows = [
            [line] if line[0].isalpha() else line.replace(".", decimal).split()
            for line in path.read_text().splitlines()
        ]
        padded = [separator.join(row + [""] * (11 - len(row))) for row in [["Exported"], [], *rows]]
        path.write_text("\n".join(padded))
    result = mse.assess(index.parent)
    assert result.n.equals(clean.n)
    assert result.catchability.equals(clean.catchability)


def test_swapped_types_yield_to_names_that_are_run_together(index):
    clean = mse.assess(index).summary
    for name, code in ("nm", "1 6"), ("mo", "1 5"):
        title, _, rest = (index.parent / f"{name}.dat").read_text().split("\n", 2)
        (index.parent / f"COD{name.upper()}.DAT").write_text(f"{title}\n{code}\n{rest}")
        edit(index, f"{name}.dat", f"COD{name.upper()}.DAT")
    assert mse.assess(index).summary.equals(clean)


def retype(index, code):
    for path in index.parent.glob("??.dat"):
        title, _, rest = path.read_text().split("\n", 2)
        path.write_text(f"{title}\n1 {code}\n{rest}")


def test_without_an_index_or_true_types_the_names_give_the_roles(index):
    clean = mse.assess(index).summary
    retype(index, 2)
    index.unlink()
    assert mse.assess(index.parent).summary.equals(clean)
    (index.parent / "nm.dat").write_text("Damaged\nx")
    with pytest.raises(mse.InputError, match=r"nm\.dat, line 2"):
        mse.assess(index.parent)


def test_without_names_or_true_types_the_classical_order_gives_the_roles(index):
    clean = mse.assess(index).summary
    retype(index, 2)
    for old, new in ("sw.dat", "third.dat"), ("nm.dat", "fourth.dat"):
        (index.parent / old).rename(index.parent / new)
        edit(index, old, new)
    assert mse.assess(index).summary.equals(clean)

    edit(index, "cn.dat\ncw.dat", "cw.dat\ncn.dat")
    with pytest.raises(mse.InputError, match=r"third\.dat.*data\.files"):
        mse.assess(index)
    files = {"stock_weights": "third.dat", "natural_mortality": "fourth.dat"}
    assert mse.assess(index, overrides={"data.files": files}).summary.equals(clean)


def test_of_several_indexes_one_is_used_with_a_warning_or_none(index):
    other = index.with_name("other.txt")
    other.write_text(index.read_text())
    assert "index.txt is used, as it is named 'index'" in mse.assess(index.parent).notes[0]
    index.rename(index.with_name("first.txt"))
    with pytest.raises(mse.InputError, match=r"several index files: first\.txt, other\.txt"):
        mse.assess(index.parent)


def test_a_year_without_catches_moves_the_start_but_a_single_gap_is_refused(index):
    gaps = CATCH.copy()
    gaps[2] = -1
    write_table(index.parent / "cn.dat", 2, gaps)
    result = mse.assess(index)
    assert result.n.index[0] == 1982
    assert any("only 1982-1988 is used, as cn.dat has no values for 1981" in note for note in result.notes)
    gaps[5, 3] = -1
    write_table(index.parent / "cn.dat", 2, gaps)
    with pytest.raises(mse.InputError, match=r"cn\.dat, line 11: catch numbers at age 4 in 1984"):
        mse.assess(index)


def test_an_index_of_biomass_is_used_only_once_it_is_said_what_it_follows(index):
    n = true_cod()[0]
    with (index.parent / "fleets.dat").open("a") as file:
        file.write(
            "Eggs\n1979 1988\n1 1 0 0\n99 "
            f"99\n{rows(np.column_stack([np.ones(10), 0.5 * n[:, 2:] @ WEIGHT[2:]]))}"
        )
    edit(index.parent / "fleets.dat", "102", "103")
    assert any("Eggs seems not to be numbers at age" in note for note in mse.assess(index).notes)
    fleets = [{"name": "Trawl"}, {"name": "Eggs", "total": "biomass", "ages": [3, 10]}]
    result = mse.assess(index, overrides={"data.fleet": fleets, "assessment.method": "adapt"})
    assert result.catchability.q.iloc[-1] == pytest.approx(0.5)


@pytest.mark.parametrize("title", ["", "2017"])
def test_a_title_may_be_blank_or_a_year(index, title):
    edit(index.parent / "cn.dat", "Test cod", title)
    assert_allclose(stock(index).catch, CATCH)


def test_an_oldest_age_that_is_not_always_caught_gets_a_warning(index):
    write_table(index.parent / "cn.dat", 2, np.where(CATCH[3, 8] == CATCH, 0, CATCH))
    assert any("oldest true age, 9, has no catch in 1982" in note for note in mse.assess(index).notes)


def test_doubtful_readings_get_warnings(index):
    edit(index.parent / "cn.dat", "1979 1988", "1979 1987")
    notes = " ".join(mse.assess(index, overrides={"assessment.plus_group": "none"}).notes)
    assert "Warning: cn.dat: there are 10 rows of values for 9 years" in notes
    assert "Warning: age 10 is taken as a true age" in notes
    assert any(
        "Warning: the plus group, 5+, gives" in x
        for x in mse.assess(index, overrides={"data.ages": [1, 5]}).notes
    )
