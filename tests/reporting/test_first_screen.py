"""The answer, the shortlist, the labels and the warnings that a reader meets first."""

import re

import numpy as np
import pytest
from helpers import PAPER, run
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.notes import info, warning
from mse.reporting import run_page
from mse.reporting.cautions import in_order
from mse.reporting.names import spoken_names
from mse.reporting.summaries import gist_of

pytestmark = pytest.mark.slow

CASES = [{"name": "usual", "weight": 9}, {"name": "poor", "weight": 1, "recruitment": {"mean": 2e5}}]


def plan(procedures, blim=4e5, cases=CASES):
    keys = {"procedure": procedures, "case": cases, "assessment.method": "perfect", "criteria.blim": blim}
    return run(PAPER, keys | {"criteria.periods": {"late": [15, 20]}}, replicates=40, years=20)


@pytest.fixture(scope="module")
def study():
    return plan([{"rule": "no-fishing"}, {"rule": "fixed-f", "ftarget": [0.05, 0.1, 0.2, 0.25, 0.6]}], 6e5)


def late(result, criterion):
    rows = result.criteria.query("period == 'late' and criterion == @criterion")
    return rows.pivot(index="procedure", columns="case", values="value")


def test_the_choice_is_the_most_within_the_limit_and_its_worst_case_is_told(study):
    risks, landings, gist = late(study, "prob3"), late(study, "mean_landings"), gist_of(study._findings)
    best = landings.weighted[risks.weighted <= 0.05].idxmax()
    assert gist.chosen == spoken_names(study.criteria)[best]
    assert best != landings.weighted.idxmax()
    assert risks.poor[best] > 0.05
    assert (
        f"{risks.weighted[best]:.1%}, and {risks.poor[best]:.1%} in the worst case (poor)" in gist.answer[1]
    )
    assert f"or {landings.poor[best] / 1000:.0f} kt in the poorest case" in gist.answer[0]
    assert gist.warnings[0].startswith("In case poor alone")
    cost = 1 - landings.weighted[best] / landings.weighted.max()
    stated = re.search(r"The risk limit costs ([\d.]+)% of the mean landings", gist.answer[1])[1]
    assert float(stated) == round(100 * cost, len(stated.partition(".")[2]))


def test_cases_without_weights_must_each_keep_the_limit():
    cases = [{key: value for key, value in case.items() if key != "weight"} for case in CASES]
    result = plan([{"rule": "fixed-f", "ftarget": [0.05, 0.1, 0.15, 0.25]}], 6e5, cases)
    best = late(result, "mean_landings").mean(axis=1)[late(result, "prob3").max(axis=1) <= 0.05].idxmax()
    assert gist_of(result._findings).chosen == spoken_names(result.criteria)[best]


def test_of_procedures_with_the_same_yield_the_choice_is_the_safest():
    """Yield is flat at its peak, where a lower F leaves more SSB."""
    result = plan([{"rule": "fixed-f", "ftarget": [0.2, 0.199, 0.1]}], 1e5, CASES[:1])
    landings, gist = late(result, "mean_landings").usual, gist_of(result._findings)
    assert 0.999 < landings["fixed-f-0.199"] / landings["fixed-f-0.2"] < 1
    assert gist.chosen == "Fixed F 0.199"
    assert "safest of 2 procedures with the same mean landings" in gist.basis


def test_no_fishing_is_a_baseline_and_never_the_choice(study):
    table = gist_of(study._findings).table.set_index("Procedure")
    assert table.Why["No fishing"] == "Baseline, for comparison"
    gist = gist_of(
        plan([{"rule": "no-fishing"}, {"rule": "fixed-f", "ftarget": [0, 0.6, 0.9]}], 6e5)._findings
    )
    assert gist.chosen is None
    assert gist.answer[0] == "No procedure that fishes has a Prob3 of at most 5%."
    assert "The safest is Fixed F 0.6" in gist.answer[1]


def test_the_decision_table_shades_by_rank_and_marks_a_broken_limit(study):
    table = run_page.contents(study._findings).choices
    rows = {x["procedure"]: x["cells"] for x in table["rows"] if (x["case"], x["period"]) == ("poor", "late")}
    risks, landings = late(study, "prob3").poor, late(study, "mean_landings").poor
    assert {name: cells[1]["broken"] for name, cells in rows.items()} == (risks > 0.05).to_dict()
    assert sorted(rows, key=lambda name: rows[name][0]["rank"]) == list(landings.sort_values().index)


def test_the_limit_is_drawn_wherever_risk_is_an_axis(study):
    for name, along in ("trade-off", 0), ("pareto", 0), ("risk-by-year", 1):
        for axes in study.plot(name).axes:
            assert any(
                (line.get_xydata()[:, along] == 5).all() for line in axes.lines if len(line.get_xydata())
            )
    line = study.plot("risk-by-year", procedures=["fixed-f-0.25"]).axes[0].lines[0]
    paths = study.trajectories.query("procedure == 'fixed-f-0.25'")
    below = (paths.ssb < 6e5).groupby([paths.year, paths.case]).mean().unstack()
    assert line.get_ydata() == pytest.approx(90 * below.usual + 10 * below.poor)


def test_an_unfished_panel_does_not_flatten_the_others(study):
    figure = study.plot("trajectories-1-usual", procedures=["no-fishing", "fixed-f-0.25", "fixed-f-0.6"])
    unfished, *fished = np.reshape(figure.axes, (3, 3))[1]
    assert fished[0].get_ylim() == fished[1].get_ylim()
    assert fished[0].get_ylim()[1] < 0.6 * unfished.get_ylim()[1]
    assert "own scale" in unfished.get_ylabel()


@pytest.mark.parametrize(("blim", "warned"), [(1e5, False), (5e6, True)])
def test_the_kobe_plot_is_warned_of_where_bmsy_is_below_blim(blim, warned):
    sections = run_page.contents(plan([{"rule": "f0.1"}], blim)._findings).sections
    assert any("Bmsy is below Blim" in line for section in sections for line in section.lines) == warned


def test_the_catch_options_figure_rings_the_advised_tac_and_its_risk():
    keys = {"procedure": [{"name": "plan", "rule": "fixed-f", "ftarget": 1.0}], "criteria.blim": 28_000}
    result = mse.risk("synthetic-stock", overrides=keys, replicates=40, jobs=1)
    row, gist = result.options.set_index("option").loc["plan"], gist_of(result._findings)
    assert gist.chosen == "plan"
    assert gist.answer[0].startswith(f"The procedure 'plan' (Ftarget 1) gives a TAC of {row.tac:,.0f} t")
    safe = result.options.query("p_below_blim <= 0.05").tac.max()
    assert safe < row.tac
    assert f"The largest option with a risk of at most 5% is {safe:,.0f} t" in gist.answer[1]
    expected = (row.ssb / 1000, 28), (row.p_below_blim, 0.05)
    for axes, (value, limit) in zip(result.plot().axes, expected, strict=True):
        _, ring, line = axes.lines
        assert ring.get_xydata().ravel() == pytest.approx([row.tac / 1000, value])
        assert list(line.get_ydata()) == [limit, limit]


def test_an_assessment_is_compared_with_its_reference_levels():
    result = mse.assess("synthetic-stock", overrides={"refpts.blim": 35_000})
    fbar, last = result.reference_points.fbar, result.summary.iloc[-1]
    assert last.ssb < 35_000
    assert last.fbar > fbar["fmax"]
    answer = gist_of(result._findings).answer
    assert "below Blim (35,000 t)" in answer[0]
    assert f"above F0.1 ({fbar['f0.1']:.2f}) and above Fmax ({fbar['fmax']:.2f})" in answer[1]
    *_, of_f, of_ssb = ([line.get_ydata()[0] for line in axes.lines[1:]] for axes in result.plot().axes)
    assert (of_f, of_ssb) == ([fbar["f0.1"], fbar["fmax"]], [35])


def test_a_tuning_shows_the_check_and_the_worst_case():
    keys = {"procedure": [{"rule": "fixed-f", "ftarget": [0.02, 0.3]}], "case": CASES, "criteria.blim": 3e5}
    keys |= {"assessment.method": "perfect", "criteria.periods": {"late": [15, 20]}, "tune.period": "late"}
    result = mse.tune(PAPER, overrides=keys, replicates=16, years=20, jobs=1)
    check, table = result.answer.query("stage == 'check'"), gist_of(result._findings).table
    assert list(table.Value.astype(float)) == pytest.approx(check.value * [1e-3, 100], abs=0.5)
    landings = late(result, "mean_landings").loc[check.procedure.iloc[0]]
    value, case = table["Worst case"][0].split()
    assert (float(value), case) == (pytest.approx(landings.poor / 1000, abs=0.5), "(poor)")


def test_procedures_are_labelled_as_people_say_them():
    procedures = [
        {"rule": "composite", "target": "fmax", "lambda": [0.5, 1]},
        {"rule": "hockey-stick", "ftarget": 0.25, "btrigger": 31_000, "management": {"max_increase": 0.2}},
        {"rule": "f0.1", "assessment": {"method": ["laurec-shepherd", "adapt"]}},
        {"rule": "fixed-catch", "tac": 50_000},
        {"rule": "spr", "spr_percent": 40},
        {"rule": "fmax", "name": "fmax-my-way"},
        {"rule": "fifty-percent", "name": "the plan"},
    ]
    assert list(
        spoken_names(run(PAPER, {"procedure": procedures}, cases=["a"], years=1).criteria).values()
    ) == [
        "Fmax, λ = 0.5",
        "Fmax, λ = 1 (status quo)",
        "Ftarget 0.25, Btrigger 31,000 t, max_increase 0.2",
        "F0.1, Laurec-Shepherd",
        "F0.1, ADAPT",
        "Fixed TAC 50,000 t",
        "F40%SPR",
        "fmax-my-way",
        "the plan",
    ]


def test_each_warning_comes_once_with_its_cases_and_the_gravest_first():
    notes = [warning("no-effect", "that key has no effect."), info("read", "It was read.")]
    notes += [warning("x", f"in case {case}, recruitment has shifted.") for case in ("a b", "a")]
    assert in_order([*notes, warning("mohns-rho", "rho is high.")], ["a", "a b"]) == [
        "Rho is high.",
        "In cases a b and a, recruitment has shifted.",
        "That key has no effect.",
    ]


def test_a_warning_on_one_cases_fit_names_that_case():
    cases = [{"name": "usual"}, {"name": "low M", "truth": {"m_factor": 0.3}}]
    notes = run("synthetic-stock", {"case": cases, "procedure": [{"rule": "f0.1"}]}, years=1).notes
    assert any(note.endswith("This applies to case low M.") for note in notes)


@pytest.mark.parametrize("command", ["run", "tune", "assess", "risk", "refpts"])
def test_the_terminal_is_short_unless_verbose(tmp_path, command):
    words = [command, "ices-plan", "--no-report", f"--out={tmp_path}", "--set=truth.start=best-fit"]
    words += ["--set=refpts.replicates=24"] if command == "refpts" else ["--set=replicates=8"]
    if command in ("run", "tune"):
        words += [
            "--jobs=1",
            "--case=base",
            "--set=assessment={method='perfect'}",
            "--set=truth.method=adapt",
        ]
        words += [
            "--set=tune.settings.ftarget=[0.1, 0.4]",
            "--set=procedure=[{rule='hockey-stick', ftarget=[0.1, 0.4], btrigger=3e4}]",
        ]
    brief = CliRunner().invoke(app, words, env={"COLUMNS": "80"}, catch_exceptions=False).stdout
    assert sum(max(-(-len(line) // 80), 1) for line in brief.splitlines()) <= 30
    assert "Numbers are taken to be in thousands" not in brief
    assert "Numbers are taken to be in thousands" in (tmp_path / "run.json").read_text(encoding="utf-8")
    if command == "assess":
        assert "Numbers are taken to be in thousands" in CliRunner().invoke(app, [*words, "--verbose"]).stdout
