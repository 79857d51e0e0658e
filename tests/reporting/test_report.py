"""What a report says and draws. test_browser.py tries its controls."""

import csv
import html
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import COD, PAPER, SYNTHETIC_FILES, contents, edit, run
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.data.formulas import guarded, unguarded
from mse.reporting import run_page
from mse.reporting.names import spoken_names
from mse.reporting.paths import PathReader
from mse.reporting.summaries import gist_of
from mse.reporting.units import criterion_units
from mse.storage.findings import read_findings
from mse.storage.reading import read_table

pytestmark = pytest.mark.slow

AWKWARD = "=1+1 <b>$\\x{$ [red] ../NA"


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    return folder, run(out=folder, years=20, replicates=16, report=False)


def words(folder):
    """The first screen's sentences, and those on the trade-offs in each case."""
    gist = gist_of(findings := read_findings(folder))
    return " ".join([*gist.answer, *gist.warnings, *run_page.contents(findings).sections[0].lines])


def assert_legible(figure):
    """Every axis has a label, and no text covers another or leaves the figure."""
    figure.draw_without_rendering()
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.findobj(Text))]
    for axes in figure.axes:
        texts += [*axes.texts, axes._left_title, axes.xaxis.label, axes.yaxis.label]
        for axis in axes.xaxis, axes.yaxis:
            low, high = sorted(axis.get_view_interval())
            texts += [
                x.label1 for x in axis.get_major_ticks(len(axis.get_ticklocs())) if low <= x.get_loc() <= high
            ]
        is_bar = axes.get_label() == "<colorbar>"  # which has only one axis
        assert is_bar or any(x.get_xlabel() for x in axes.get_shared_x_axes().get_siblings(axes))
        assert any(x.get_ylabel() for x in axes.get_shared_y_axes().get_siblings(axes))
    boxes = {
        text: text.get_window_extent().padded(-0.5)
        for text in texts
        if text.get_visible() and text.get_text()
    }
    assert [text for text, box in boxes.items() if box.count_overlaps(list(boxes.values())) > 1] == []
    assert [
        text for text, box in boxes.items() if not all(figure.bbox.contains(*x) for x in box.corners())
    ] == []


def test_the_papers_figures_all_have_a_legible_counterpart(paper):
    figures = mse.figures(paper[0])
    kinds = "trade pareto hairpins targets trajectories kobe estimates equilibrium transitions paths"
    by_kind = {name.split("-")[0]: draw for name, draw in figures.items()}
    assert list(by_kind) == kinds.split()
    for kind, draw in by_kind.items():
        figure = draw()
        assert isinstance(figure, Figure)
        assert_legible(figure)
        if kind == "hairpins":
            assert [len(axes.texts) for axes in figure.axes] == [3 * 11] * 4


def test_two_hundred_procedures_stay_legible(tmp_path):
    rule = {"rule": "hockey-stick", "ftarget": np.arange(1, 21) / 20, "btrigger": np.arange(1, 11) * 1e5}
    overrides = {"procedure": [rule], "assessment.method": "perfect", "criteria.periods": {"early": [2, 3]}}
    run(overrides=overrides, out=tmp_path, cases=["a"], years=3, replicates=8, report=False)
    for draw in mse.figures(tmp_path).values():
        assert_legible(draw())
    assert len(words(tmp_path)) < 4000


def test_the_answer_names_the_knee_and_what_it_gives_up(paper):
    folder, result = paper
    rows = result.trajectories.query("step >= 9")
    landings = rows.pivot(index=["procedure", "case", "replicate"], columns="step", values="landings")
    means = landings.loc[:, 10:].mean(axis=1).groupby("procedure").mean()
    squares = (landings.diff(axis=1) ** 2).mean(axis=1).groupby(["procedure", "case"]).mean()
    swings, collapses = (
        np.sqrt(squares).groupby("procedure").mean(),
        result.trajectories.groupby(["procedure", "case", "replicate"]).collapsed.any(),
    )
    safe = collapses.groupby(["procedure", "case"]).mean().groupby("procedure").max() <= 0.05
    means, swings = means[safe], swings[safe]
    richest, steadiest = means.idxmax(), swings.idxmin()
    slope = (means[richest] - means[steadiest]) / (swings[richest] - swings[steadiest])
    knee = (means - slope * swings).idxmax()
    gist, names = gist_of(read_findings(folder)), spoken_names(result.criteria)
    assert gist.chosen == names[knee] != names[richest]
    lost, gained = 1 - means[knee] / means[richest], 1 - swings[knee] / swings[richest]
    assert (
        f"{lost:.1%} lower mean landings but {gained:.0%} lower yield variability than {names[richest]}"
        in gist.answer[0]
    )
    assert {names[x] for x in (knee, richest, steadiest)} < set(gist.table.Procedure)
    assert len(gist.table) <= 5
    assert len(gist.answer) <= 3


def test_a_contrast_is_a_paired_t_interval(paper):
    _, result = paper
    means = (
        result.trajectories.query("step >= 10").groupby(["case", "procedure", "replicate"]).landings.mean()
    )
    contrasts = result.contrasts.query("criterion == 'mean_landings'")
    assert set(contrasts.relation) == {"best", "next", "dominated_by"}
    for row in contrasts.itertuples():
        test = stats.ttest_rel(means[row.case, row.procedure], means[row.case, row.rival])
        assert_allclose([row.low, row.high], test.confidence_interval(), rtol=1e-6)


@pytest.mark.parametrize(("other", "doubted"), [(0.2402, True), (0.5, False)])
def test_the_answer_says_what_is_within_monte_carlo_error(tmp_path, other, doubted):
    """Yield is flat at Fmax, so a slightly different F gives the same within error."""
    overrides = {
        "procedure": [{"rule": "fixed-f", "ftarget": [0.24, other]}],
        "criteria.pareto": "mean_landings",
    }
    overrides["criteria.periods"] = {"late": [40, 40]}
    run(overrides=overrides, out=tmp_path, cases=["c"], years=40, replicates=8, report=False)
    assert ("Beaten only within Monte Carlo error" in words(tmp_path)) == doubted
    assert ("beaten by more than Monte Carlo error" in words(tmp_path)) != doubted


def test_the_history_the_bands_and_the_equilibrium_are_the_true_ones(paper):
    folder, result = paper
    history = result.history.query("case == 'c'").pivot(index="year", columns="quantity", values="median")
    assert_allclose(history.recruits, COD["stock"]["recruits"])
    assert_allclose(history[["catch", "ssb", "fbar"]], mse.assess(PAPER).summary[["catch", "ssb", "fbar"]])
    rows = result.trajectories.query("case == 'c' and procedure == 'fifty-percent'").groupby("year").ssb
    expected = rows.quantile([0.05, 0.5, 0.95]).unstack().T
    assert_allclose(
        PathReader(read_findings(folder)).paths("c", "fifty-percent").bands["ssb"], expected, rtol=1e-6
    )
    curve, (points,) = result.equilibrium.query("case == 'a'"), result.reference_points[:1].itertuples()
    assessed = mse.assess(PAPER).reference_points
    assert_allclose([points.status_quo, points.fmax, points.f01], assessed.fbar[:3])
    found = np.interp(assessed.fbar[:3], curve.fbar, curve.landings)
    assert_allclose(found, COD["recruitment"]["mean"] * assessed.yield_per_recruit[:3], rtol=1e-3)


def test_awkward_names_stay_text_and_the_report_is_redrawn_from_the_results_alone(tmp_path):
    stock, folder = shutil.copytree(SYNTHETIC_FILES / "csv", tmp_path / "stock"), tmp_path / "out"
    settings = [f"name='{AWKWARD}'", f"case=[{{name='{AWKWARD}'}}]", "criteria.periods={'-<i>'=[1, 1]}"]
    settings.append(f"procedure=[{{rule='fmax', name='{AWKWARD}'}}, {{rule='no-fishing', name='NA'}}]")
    options = [
        "--replicates=1",
        "--years=1",
        "--jobs=1",
        f"--out={folder}",
        *(f"--set={x}" for x in settings),
    ]
    shown = CliRunner().invoke(app, ["run", str(stock), *options], catch_exceptions=False).output
    assert "[red]" in shown
    before = contents(folder)
    page = before["report.html"].decode().split("<script")[0]
    assert AWKWARD in html.unescape(page)
    assert "What was read and assumed" in page
    assert not re.search("<[bi]>", page)
    assert all(re.fullmatch(r"[\w.-]+(/[\w.-]+)?", name) for name in before)
    assert AWKWARD in "".join(ElementTree.fromstring(before["figures/kobe.svg"]).itertext())
    for name in (x for x in before if x.endswith(".csv")):
        cells = [cell for row in csv.reader(before[name].decode().splitlines()) for cell in row]
        assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]
    assert list(read_table(folder, "criteria").procedure.unique()) == [AWKWARD, "NA"]

    shutil.rmtree(stock)
    shutil.rmtree(folder / "figures")
    moved = folder.rename(tmp_path / "moved")
    assert CliRunner().invoke(app, ["report", str(moved), "--jobs=1"]).exit_code == 0
    assert contents(moved) == before


def test_a_fleets_name_is_guarded_in_csv_and_harmless_in_a_terminal(tmp_path):
    stock = shutil.copytree(SYNTHETIC_FILES / "lowestoft", tmp_path / "stock")
    edit(stock / "fleet.txt", "Trawlers", "=HYPERLINK(\x1b[2J)")
    assert "\x1b" not in CliRunner().invoke(app, ["check", str(stock)], color=True).output.replace(
        "\x1b[0m", ""
    )
    mse.convert(stock, out=tmp_path / "csv")
    assert "'=HYPERLINK(\x1b[2J)" in set(pd.read_csv(tmp_path / "csv/tuning.csv").fleet)
    assert list(mse.check(tmp_path / "csv").fleets.fleet) == list(mse.check(stock).fleets.fleet)
    for name in "=a", "'=a", "''-a", "'a", "a=", "@", "":
        assert unguarded(guarded(name)) == name


def test_an_edited_record_gets_no_report(stored):
    edit(stored / "run/run.json", '"replicates": 3', '"replicates": 300')
    with pytest.raises(mse.InputError, match=r"run\.json: has been changed"):
        mse.figures(stored / "run")


def test_the_procedures_in_the_figures_of_paths_can_be_chosen(paper):
    figure = mse.figures(paper[0], procedures=["composite-fmax-0.3", "fifty-percent"])["kobe"]()
    assert [text.get_text() for text in figure.legends[0].texts] == ["Fmax, λ = 0.3", "50% rule"]
    with pytest.raises(mse.InputError, match="Did you mean 'fifty-percent'"):
        mse.figures(paper[0], procedures="fifty-precent")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("run.json", "is damaged"),
        ("criteria.csv", "criteria.csv"),
        ("trajectories/part-01-01-16.parquet", "damaged"),
    ],
)
@pytest.mark.parametrize("kept", [0, 0.5])
def test_damaged_results_get_no_report(paper, tmp_path, name, message, kept):
    folder = shutil.copytree(paper[0], tmp_path / "copy")
    data = (folder / name).read_bytes()
    (folder / name).write_bytes(data[: int(kept * len(data))])
    with pytest.raises(mse.InputError, match=message):
        mse.report(folder)
    with pytest.raises(mse.InputError, match="holds no results"):
        mse.report(tmp_path / "nowhere")


@pytest.mark.parametrize(("replicates", "sure"), [(16, False), (104, True)])
def test_a_risk_that_never_came_up_is_not_called_safe_on_few_replicates(tmp_path, replicates, sure):
    overrides = {"procedure": [{"rule": "f0.1"}], "criteria.blim": 1000, "assessment.method": "perfect"}
    run(overrides=overrides, out=tmp_path, cases="a", years=5, replicates=replicates, report=False)
    assert "with a Prob3 of at most 5%" in words(tmp_path)
    assert ("Use more replicates to be sure" in words(tmp_path)) != sure


@pytest.mark.parametrize(
    ("landings", "se", "shown"),
    [
        ([1684, 1702, 1715], 12, ["1684±12", "1702±12", "1715±12"]),
        ([16_840, 17_020, 17_150], 40, ["16.84±0.04", "17.02±0.04", "17.15±0.04"]),
        ([168_400, 168_500, 168_700], 0, ["168.40±0.00", "168.50±0.00", "168.70±0.00"]),
        ([1.684, 1.702, 1.715], 0.004, ["1.684±0.004", "1.702±0.004", "1.715±0.004"]),
    ],
)
def test_units_and_digits_show_the_differences(landings, se, shown):
    rows = [
        {"case": "a", "procedure": str(x), "criterion": name, "period": "all", "value": times * x, "se": se}
        for name, times in (("mean_landings", 1), ("cumulative_yield", 50), ("mean_ssb", 8))
        for x in landings
    ]
    unit = criterion_units(pd.DataFrame(rows))["mean_landings"]
    assert [unit.with_error(value, se) for value in landings] == shown
