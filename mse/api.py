"""The public functions, one behind each command."""

import inspect
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, cast

from mse.arguments import check_arguments, wrong_type
from mse.errors import InputError
from mse.notes import MseWarning
from mse.parallel.workers import Workers, check_jobs
from mse.plugins.loading import PluginSource
from mse.results import (
    AssessResult,
    CheckResult,
    ConvertResult,
    RefptsResult,
    Result,
    RiskResult,
    RunResult,
    TuneResult,
    result_of,
)
from mse.scenario import source as sources
from mse.scenario.source import Source
from mse.storage.findings import Findings, read_findings
from mse.storage.folders import locked
from mse.storage.output import add_report, opened
from mse.storage.stores import Memory
from mse.workflows.assess import assess_job
from mse.workflows.check import check_stock
from mse.workflows.convert import convert_stock
from mse.workflows.design import design_for
from mse.workflows.init import write_scenario
from mse.workflows.job import Job
from mse.workflows.progress import announce
from mse.workflows.refpts import refpts_job
from mse.workflows.risk import risk_job
from mse.workflows.run import run_design
from mse.workflows.runner import Runner

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
SourceLike = str | Path | Mapping[str, Any] | ConvertResult


def _public(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Check the types of a function's arguments, and issue its result's warnings as Python warnings."""

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        check_arguments(**inspect.signature(function).bind(*arguments, **keywords).arguments)
        result = function(*arguments, **keywords)
        for note in getattr(result, "notes", []):
            if note.level == "warning":
                warnings.warn(note.sentence, MseWarning, stacklevel=2)
        return result

    return checked


@_public
def run(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    cases: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> RunResult:
    """Run the closed loop for every case and procedure of a scenario.

    Args:
        source: A scenario: a file, a bundled name, or a dict of its keys. Or a stock: an index file, a
            folder, a workbook, an R file, or a dict of DataFrames by role.
        out: The folder for the results. A run that was stopped there is resumed. Without it, nothing
            is written, and all trajectories are held in memory.
        replicates, years, seed: These replace the scenario's.
        cases: The names of the cases to run. All, by default.
        overrides: Other scenario keys to replace, as in {"assessment.method": "adapt"}.
        plugins: Your own rules, assessments and criteria: functions, or Python files that define them.
        jobs: The number of processes. One per core, by default. Results do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers replace the local processes.
        overwrite: Replace results in `out` even if they came from a different scenario.
        report: Also write the figures and report.html to `out`.
        progress: Show a progress bar.

    Raises:
        InputError: The scenario, a file or an argument cannot be used.
    """
    loaded = _loaded(source, overrides, plugins, replicates=replicates, years=years, seed=seed)
    return cast(
        RunResult, _closed_loop("run", loaded, cases, jobs, scheduler, progress, out, overwrite, report)
    )


@_public
def tune(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    cases: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> TuneResult:
    """Find the settings that maximise a criterion under constraints. The arguments are those of `run`."""
    loaded = _loaded(source, overrides, plugins, replicates=replicates, years=years, seed=seed)
    return cast(
        TuneResult, _closed_loop("tune", loaded, cases, jobs, scheduler, progress, out, overwrite, report)
    )


@_public
def assess(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    overwrite: bool = False,
    report: bool = True,
    compare: bool = False,
) -> AssessResult:
    """Fit one assessment to a scenario's stock. The other arguments are those of `run`.

    With `compare`, every other method that applies is fitted too, for comparison.
    """
    loaded = _loaded(source, overrides, plugins, seed=seed)
    with loaded.error_context():
        return cast(AssessResult, _carry_out(assess_job(loaded, compare), out, overwrite, report))


@_public
def risk(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    jobs: int | None = None,
    overwrite: bool = False,
    report: bool = True,
) -> RiskResult:
    """Give the catch options, and the risk and cost of each TAC. The arguments are those of `run`."""
    check_jobs(jobs)
    loaded = _loaded(source, overrides, plugins, replicates=replicates, seed=seed)
    with loaded.error_context():
        return cast(RiskResult, _carry_out(risk_job(loaded, jobs), out, overwrite, report))


@_public
def refpts(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    overwrite: bool = False,
    report: bool = True,
) -> RefptsResult:
    """Find ICES's reference points for a scenario's truth. The arguments are those of `run`.

    `replicates` replaces refpts.replicates.
    """
    loaded = _loaded(source, overrides, plugins, seed=seed, **{"refpts.replicates": replicates})
    with loaded.error_context():
        return cast(RefptsResult, _carry_out(refpts_job(loaded), out, overwrite, report))


@_public
def load(folder: str | Path) -> RunResult | TuneResult | AssessResult | RiskResult | RefptsResult:
    """Read a folder of results, and return the same object as the function that wrote them."""
    return cast(RunResult, result_of(_findings(folder)))


@_public
def report(
    results: str | Path | Result, *, procedures: Sequence[str] | None = None, jobs: int | None = None
) -> Path:
    """Draw report.html and figures/, from results alone, and return the page's path.

    Args:
        results: The folder of a finished command, or its result. A result that is only in memory is
            first saved in a temporary folder.
        procedures: Up to seven procedures of a run, for the figures of paths. By default, the shortlist.
        jobs: The number of processes. One per core, by default.
    """
    from mse.reporting.page import report_files  # Matplotlib is slow to import

    folder = _findings(results).folder  # read first, so that no lock is put in an unrelated folder
    if folder is None:
        folder = cast(Result, results).save(tempfile.mkdtemp(prefix="mse-"), report=False)
    with locked(folder):
        add_report(folder, report_files(read_findings(folder), jobs, procedures), overwrite=False)
    return (folder if isinstance(results, Result) else Path(results).expanduser()) / "report.html"


@_public
def figures(
    results: str | Path | Result, *, procedures: Sequence[str] | None = None
) -> dict[str, Callable[[], "Figure"]]:
    """Return a function for each figure of a report, by name. Each function returns a Matplotlib figure.

    The arguments are those of `report`. Nothing is written.
    """
    from mse.reporting.page import figures_of

    return figures_of(_findings(results), procedures)


@_public
def check(
    source: SourceLike, *, overrides: Mapping[str, Any] | None = None, plugins: Sequence[PluginSource] = ()
) -> CheckResult:
    """Say what is read from a scenario's stock, what is assumed, and what is wrong.

    Files that cannot be read at all raise InputError. Other mistakes are listed in the result's `errors`.
    """
    loaded = _loaded(source, overrides, plugins)
    with loaded.error_context():
        return cast(CheckResult, result_of(check_stock(loaded)))


@_public
def convert(
    source: SourceLike,
    *,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> ConvertResult:
    """Return all of a stock's data as tables. With `out`, also write CSV files that `mse` can read."""
    loaded, folder = _loaded(source, overrides), None if out is None else Path(out).expanduser()
    with loaded.error_context():
        return cast(ConvertResult, result_of(convert_stock(loaded, folder, overwrite)))


@_public
def init(name: str | Path = "scenario") -> Path:
    """Write a commented scenario to `name`.toml, and return its path.

    A bundled name gives that scenario. A stock's index file, folder or workbook gives one for that stock, in
    the current folder.
    """
    return write_scenario(name)


def _loaded(
    source: SourceLike,
    overrides: Mapping[str, Any] | None,
    plugins: Sequence[PluginSource] = (),
    **options: int | None,
) -> Source:
    if not isinstance(source, str | os.PathLike | Mapping | ConvertResult):
        taken = (
            "a path, a bundled scenario's name, a dict of a scenario's keys, or a dict of DataFrames by role"
        )
        raise wrong_type("source", source, taken)
    replaced = {key: value for key, value in options.items() if value is not None}
    for key in replaced.keys() & (overrides or {}).keys():
        raise InputError(f"{key}: is given both as an option and as an override. Keep one.")
    scenario = source.tables if isinstance(source, ConvertResult) else source
    return sources.load(scenario, {**(overrides or {}), **replaced}, plugins or ())


def _findings(results: str | Path | Result) -> Findings:
    if isinstance(results, Result):
        return results._findings
    if not isinstance(results, str | os.PathLike):
        raise wrong_type(
            "results", results, "a folder of results, or a result of run, tune, assess, refpts or risk"
        )
    return read_findings(Path(results).expanduser())


def _closed_loop(
    command: str,
    loaded: Source,
    cases: Sequence[str] | None,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
    out: str | Path | None,
    overwrite: bool,
    report: bool,
) -> Any:
    with loaded.error_context():
        chosen = [cases] if isinstance(cases, str) else list(() if cases is None else cases)
        design = design_for(loaded, chosen)
        if progress and command == "run":
            announce(design)
        work: Callable[[Runner], Findings] = partial(run_design, design)
        if command == "tune":
            from mse.workflows.tune import RuleTuning  # SciPy's optimisers are slow to import

            work = RuleTuning(design).run
        with Workers(jobs, scheduler, design.plugins.state.modules) as workers:
            job = Job(design.record(command), lambda store: work(Runner.of(design, store, workers, progress)))
            return _carry_out(job, out, overwrite, report, jobs)


def _carry_out(job: Job, out: str | Path | None, overwrite: bool, report: bool, jobs: int | None = 1) -> Any:
    """Do the job, and write its files to any `out`. The files remain even if the report fails."""
    if out is None:
        return result_of(job.work(Memory()))
    with opened(Path(out).expanduser(), job.record, overwrite) as output:
        findings = replace(job.work(output.store), store=output.store)
        output.save(findings)
        if report:
            from mse.reporting.page import report_files

            add_report(output.folder, report_files(findings, jobs), overwrite)
    return result_of(findings)
