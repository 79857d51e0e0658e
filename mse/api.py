"""The functions behind the commands."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.parallel.workers import Workers, check_jobs
from mse.storage.folders import locked
from mse.storage.output import Output, Reporter, add_report, opened
from mse.storage.results import (
    AssessResult,
    CheckResult,
    ConvertResult,
    RiskResult,
    RunResult,
    TuneResult,
    read_record,
)
from mse.storage.stores import Memory
from mse.study.conversion import convert_stock
from mse.study.diagnostics import tables
from mse.study.inspection import inspect
from mse.study.plan import Plan, plan
from mse.study.plugins import Given, Plugins
from mse.study.record import identity
from mse.study.risk_study import risk_study, with_defaults
from mse.study.run_tables import run_tables
from mse.study.runner import Runner
from mse.study.single import assess_once
from mse.study.source import Source, load
from mse.study.stocks import read_stock
from mse.study.templates import write_scenario
from mse.study.tuning import Tuning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run(
    source: str | Path,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    cases: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Given] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> RunResult:
    """Run the closed loop for every case and procedure of a scenario.

    Args:
        source: A scenario file, a bundled scenario's name, or a stock's index file, folder or workbook.
        out: The folder for the results. A run that was stopped there is resumed. Without it, nothing
            is written, and all trajectories are held in memory.
        replicates, years, seed: These replace the scenario's.
        cases: The names of the cases to run. All, by default.
        overrides: Other scenario keys to replace, as in {"assessment.method": "adapt"}.
        plugins: Your own rules, assessments and criteria: functions, or Python files that define them.
        jobs: The number of processes. One per core, by default. Results do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace results in `out` even if they came from a different scenario.
        report: Also write the figures and report.html to `out`.
        progress: Show a progress bar.

    Raises:
        InputError: The scenario, a file or an argument cannot be used.
    """
    loaded = load(source, _with(overrides, replicates=replicates, years=years, seed=seed))
    with loaded.blamed():
        study, record = _prepared("run", loaded, cases, plugins)
        with (
            Workers(jobs, scheduler, study.plugins.state.modules) as workers,
            _opened(out, record, overwrite) as output,
        ):
            runner = Runner.of(study, output.store if output else Memory(), workers, progress)
            result, chunks = run_tables(study, runner)
            if output:
                output.save(result, _event_totals(result), _reporter(report, jobs), chunks)
    return result


def tune(
    source: str | Path,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    cases: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[Given] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> TuneResult:
    """Find the settings that maximise a criterion under constraints. The arguments are those of `run`."""
    loaded = load(source, _with(overrides, replicates=replicates, years=years, seed=seed))
    with loaded.blamed():
        study, record = _prepared("tune", loaded, cases, plugins)
        tuning = Tuning(study)
        with (
            Workers(jobs, scheduler, study.plugins.state.modules) as workers,
            _opened(out, record, overwrite) as output,
        ):
            result = tuning.run(Runner.of(study, output.store if output else Memory(), workers, progress))
            if output:
                output.save(result, _event_totals(result) | tuning.facts, _reporter(report))
    return result


def assess(
    source: str | Path,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> AssessResult:
    """Fit one tuned VPA to a scenario's stock. The arguments are those of `run`."""
    loaded = load(source, _with(overrides, seed=seed))
    with loaded.blamed():
        scenario, notes = loaded.scenario, list(loaded.notes)
        files = read_stock(loaded, scenario.data, notes) if scenario.data else None
        done = assess_once(scenario, files, notes)
    result = tables(done, scenario.diagnostics, notes)
    with _opened(out, identity("assess", scenario, [], files.hashes if files else {}), overwrite) as output:
        if output:
            output.save(result, {"fbar_ages": list(done.stock.ages[done.fbar])}, _reporter(report))
    return result


def risk(
    source: str | Path,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> RiskResult:
    """Find what each TAC for the coming year risks and costs. The arguments are those of `run`."""
    check_jobs(jobs)
    loaded = load(source, _with(overrides, replicates=replicates, seed=seed))
    with loaded.blamed():
        scenario, notes = with_defaults(loaded.scenario), list(loaded.notes)
        files = read_stock(loaded, scenario.data, notes) if scenario.data else None
        with _opened(out, identity("risk", scenario, [], files.hashes if files else {}), overwrite) as output:
            result, facts = risk_study(scenario, files, jobs, notes)
            if output:
                output.save(result, facts, _reporter(report))
    return result


def report(results: str | Path, *, procedures: Sequence[str] | None = None, jobs: int | None = None) -> Path:
    """Draw report.html and figures/ again, from a folder of results alone. Returns the page's path.

    Args:
        results: The `out` of a finished `run`, `tune`, `assess` or `risk`.
        procedures: Up to seven of a run's, for the figures of paths. By default, a few that outline it.
        jobs: The number of processes. One per core, by default.
    """
    from mse.reporting.page import report_files

    folder = Path(results).expanduser()
    read_record(folder)  # before a lock is put in a folder that is not ours
    with locked(folder):
        add_report(folder, report_files(folder, jobs, _names(procedures)), overwrite=False)
    return folder / "report.html"


def figures(
    results: str | Path, *, procedures: Sequence[str] | None = None
) -> dict[str, Callable[[], "Figure"]]:
    """For each figure of a report, by its name, a function that returns it as a Matplotlib figure.

    The arguments are those of `report`. Nothing is written.
    """
    from mse.reporting.page import contents_of, drawings_of
    from mse.reporting.plots.style import styled
    from mse.reporting.saved import Saved

    contents = contents_of(Saved(Path(results).expanduser()), _names(procedures))
    return {each.name: partial(styled, each.draw) for each in drawings_of(contents)}


def check(source: str | Path, *, overrides: Mapping[str, Any] | None = None) -> CheckResult:
    """Say what is read from a scenario's stock, what is assumed, and what is wrong.

    Files that cannot be read at all raise InputError. Other mistakes are listed in the result's `errors`.
    """
    loaded = load(source, overrides or {})
    with loaded.blamed():
        return inspect(loaded)


def convert(
    source: str | Path,
    *,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> ConvertResult:
    """All of a stock's data as tables, written to `out` as CSV files that read back the same."""
    loaded = load(source, overrides or {})
    with loaded.blamed():
        return convert_stock(loaded, None if out is None else Path(out).expanduser(), overwrite)


def init(name: str | Path = "scenario") -> Path:
    """Write a commented scenario to `name`.toml, and return its path.

    A bundled name gives that scenario. A stock's index file, folder or workbook gives one for that stock, in
    the current folder.
    """
    return write_scenario(name)


def _prepared(
    command: str, loaded: Source, cases: Sequence[str] | None, plugins: Sequence[Given]
) -> tuple[Plan, dict[str, Any]]:
    study = plan(loaded, _names(cases), Plugins(plugins))
    models = {
        each.case: each.model.describe() | {"blim": each.scenario.criteria.blim} for each in study.truths
    }
    record = identity(command, study.scenario, list(models), study.inputs, study.plugins)
    return study, record | {
        "operating_models": models,
        "pareto": study.scoring.pareto,
        "period": study.scoring.main_period,
    }


def _event_totals(result: RunResult | TuneResult) -> dict[str, Any]:
    return {"events": result.events.groupby("event", sort=False)["replicate_years"].sum().to_dict()}


def _with(overrides: Mapping[str, Any] | None, **options: int | None) -> dict[str, Any]:
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() & (overrides or {}).keys():
        raise InputError(f"{key}: is given both as an option and as an override. Keep one.")
    return {**(overrides or {}), **given}


def _opened(
    out: str | Path | None, record: dict[str, Any], overwrite: bool
) -> AbstractContextManager[Output | None]:
    return nullcontext() if out is None else opened(Path(out).expanduser(), record, overwrite)


def _reporter(wanted: bool, jobs: int | None = 1) -> Reporter | None:
    if not wanted:
        return None
    from mse.reporting.page import report_files  # Matplotlib is slow to import

    return partial(report_files, jobs=jobs)


def _names(given: Sequence[str] | None) -> Sequence[str] | None:
    return [given] if isinstance(given, str) else given
