import random

import numpy as np
import pytest
from helpers import COD, cell, edit, true_cod, write_cod, write_table
from numpy.testing import assert_allclose, assert_array_equal

import mse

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
        ("nm.dat", "0.35", "0,35", "nm.dat, line 6: .* '0,35' is not a number"),
        ("nm.dat", "0.35 ", "", "nm.dat, line 6: expected 10 numbers"),
        ("nm.dat", "0.35", "0", "natural mortality at age 2 in 1979: it must be above 0"),
        ("nm.dat", "0.35", "-9", "natural mortality at age 2 in 1979: the value is missing"),
        ("nm.dat", "1979 1988", "1980 1988", "nm.dat: covers years 1980-1988"),
        ("nm.dat", "1 5", "1 4", "sw.dat and nm.dat both have type 4"),
        ("nm.dat", "1 5", "1 55", "nm.dat: its type, 55, is unknown"),
        ("mo.dat", "0.23", "23", "maturity at age 3 in 1979: a share cannot be above 1"),
        ("cn.dat", "1979 1988", "1979 1989", "cn.dat: the file ends before values in 1989"),
        ("cn.dat", "1 10\n1", "1 10\n4", "cn.dat, line 5: the layout is 4"),
        ("cn.dat", "1 10\n1", "1 10\n2", "cn.dat, line 6: the layout declares one row"),
        ("cn.dat", "1 10\n1", "1 10\n1\n1 2 3 4 5 6 7 8 9 10", "a heading of ages"),
        ("index.txt", "cw.dat", "", "lists no file of weights landed"),
        ("index.txt", "cw.dat", "gone.dat", "lists 'gone.dat', which is not there"),
        ("fleets.dat", "102", "103", "ends before fleet 3 of the 3 declared"),
        ("fleets.dat", "1979 1988", "1979 1987", "line 16: expected the name of fleet 2"),
        ("fleets.dat", "0.7 0.9", "7 9", "line 19: Autumn survey fishes from 7 to 9"),
        ("fleets.dat", "Autumn survey", "Trawl", "two fleets named 'Trawl'"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(index, name, old, new, message):
    edit(index.parent / name, old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.assess(index)


def test_a_leading_year_column_is_not_read_as_fish(index):
    write_table(index.parent / "cn.dat", 2, np.column_stack([range(1979, 1989), CATCH]))
    with pytest.raises(mse.InputError, match="start with the year"):
        mse.assess(index)


def test_damaged_files_give_an_assessment_or_a_clear_error(index):
    rng, files = random.Random(1), sorted(index.parent.iterdir())
    outcomes = set()
    for _ in range(400):
        path = rng.choice(files)
        clean = path.read_text()
        lines = [line.split() for line in clean.splitlines()]
        line = rng.choice(lines[: rng.choice([7, 99])])
        line[rng.randrange(len(line))] = rng.choice(
            ["", "0", "-1", "NA", "x", "3", "1e99", "1e-99", "0.5", "\n", "2 2"]
        )
        path.write_text("\n".join(map(" ".join, lines)))
        try:
            outcomes.add(bool(np.isfinite(mse.assess(index).summary).all(axis=None)))
        except mse.InputError:
            outcomes.add("refused")
        path.write_text(clean)
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("title", ["", "2017"])
def test_a_title_may_be_blank_or_a_year(index, title):
    edit(index.parent / "cn.dat", "Test cod", title)
    assert_allclose(stock(index).catch, CATCH)


def test_doubtful_readings_get_warnings(index):
    edit(index.parent / "cn.dat", "1979 1988", "1979 1987")
    notes = " ".join(mse.assess(index, overrides={"assessment.plus_group": "none"}).notes)
    assert "Warning: cn.dat: there are 10 rows of values for 9 years" in notes
    assert "Warning: age 10 is taken as a true age" in notes
    assert any(
        "Warning: at F0.1, 5+ gives" in x for x in mse.assess(index, overrides={"data.ages": [1, 5]}).notes
    )
