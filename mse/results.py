"""What the functions return. docs/reference/results.md describes the tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.arguments import check_arguments
from mse.errors import InputError
from mse.notes import Note
from mse.reporting import summaries
from mse.storage.findings import Findings
from mse.storage.output import add_report, opened

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class _Result:
    _findings: Findings = field(kw_only=True, compare=False)

    def __repr__(self) -> str:
        return summaries.short_text(self._findings)

    def _repr_html_(self) -> str:
        return summaries.short_html(self._findings)


class Result(_Result):
    """The results of `run`, `tune`, `assess`, `risk` or `refpts`, which can be stored and drawn."""

    def save(self, folder: str | Path, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the results to a folder, as `out` would have, and return its path. `mse.load` reads it."""
        check_arguments(folder=folder, overwrite=overwrite, report=report)
        findings, path = self._findings, Path(folder).expanduser()
        with opened(path, findings.record, overwrite) as output:
            output.copy_chunks(findings)
            output.save(findings)
            if report:
                from mse.reporting.page import report_files  # Matplotlib is slow to import

                add_report(path, report_files(findings), overwrite)
        return path

    def plot(self, name: str | None = None, *, procedures: Sequence[str] | None = None) -> "Figure":
        """Return a figure of the report, by the name under its caption. The default is the first figure.

        `procedures` names up to seven procedures of a run, for the figures of paths.
        """
        from mse.reporting.page import figures_of

        check_arguments(procedures=procedures)
        figures = figures_of(self._findings, procedures)
        if name is not None and not (isinstance(name, str) and name in figures):
            raise InputError(f"there is no figure {name!r:.60}. Use one of: {', '.join(figures)}.")
        return figures[name or next(iter(figures))]()


@dataclass(frozen=True, repr=False)
class RunResult(Result):
    """What `run` returns."""

    criteria: pd.DataFrame
    differences: pd.DataFrame
    contrasts: pd.DataFrame
    events: pd.DataFrame
    history: pd.DataFrame
    equilibrium: pd.DataFrame
    reference_points: pd.DataFrame
    shortcuts: pd.DataFrame
    notes: list[Note]
    risk_by_year: pd.DataFrame = field(default_factory=pd.DataFrame)  # with a Blim
    index_residuals: pd.DataFrame = field(default_factory=pd.DataFrame)  # with a real stock
    stock_recruit: pd.DataFrame = field(default_factory=pd.DataFrame)  # with a real stock

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each case, procedure, replicate and year. It is read on first use, as it may be large."""
        return self._findings.trajectories()


@dataclass(frozen=True, repr=False)
class TuneResult(Result):
    """What `tune` returns."""

    settings: dict[str, float] | None  # None if nothing qualifies
    answer: pd.DataFrame
    tried: pd.DataFrame
    criteria: pd.DataFrame
    events: pd.DataFrame
    notes: list[Note]
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    surface: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, repr=False)
class AssessResult(Result):
    """What `assess` returns."""

    n: pd.DataFrame
    f: pd.DataFrame
    survivors: pd.DataFrame
    covariance: pd.DataFrame
    summary: pd.DataFrame
    fit: pd.DataFrame
    catchability: pd.DataFrame
    residuals: pd.DataFrame
    separable: pd.DataFrame
    retrospective: pd.DataFrame
    mohns_rho: pd.DataFrame
    reference_points: pd.DataFrame
    per_recruit: pd.DataFrame
    notes: list[Note]
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)  # this and the next are SAM's
    one_step_residuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)  # this and the next come with `compare`
    comparison_by_year: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, repr=False)
class RiskResult(Result):
    """What `risk` returns."""

    risk_curves: pd.DataFrame
    advice: pd.DataFrame
    replicates: pd.DataFrame
    events: pd.DataFrame
    approaches: pd.DataFrame
    bands_by_tac: pd.DataFrame
    bands_by_year: pd.DataFrame
    bands_by_age: pd.DataFrame
    by_tac: pd.DataFrame
    by_year: pd.DataFrame
    by_age: pd.DataFrame
    notes: list[Note]
    options: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference_points: pd.DataFrame = field(default_factory=pd.DataFrame)  # those given or derived
    sequences: pd.DataFrame = field(default_factory=pd.DataFrame)
    analytic_band: pd.DataFrame = field(default_factory=pd.DataFrame)  # with ADAPT or SAM


@dataclass(frozen=True, repr=False)
class RefptsResult(Result):
    """What `refpts` returns."""

    reference_points: pd.DataFrame
    equilibrium: pd.DataFrame
    blim_candidates: pd.DataFrame
    pairs: pd.DataFrame
    curve_fits: pd.DataFrame
    curves: pd.DataFrame
    notes: list[Note]


@dataclass(frozen=True, repr=False)
class CheckResult(_Result):
    """What `check` returns."""

    files: pd.DataFrame
    fleets: pd.DataFrame
    sum_of_products: pd.DataFrame
    notes: list[Note]
    errors: list[str]


@dataclass(frozen=True, repr=False)
class ConvertResult(_Result):
    """What `convert` returns: each CSV file's table, by its name."""

    tables: dict[str, pd.DataFrame]
    notes: list[Note]


_KINDS = {
    "run": RunResult,
    "tune": TuneResult,
    "assess": AssessResult,
    "risk": RiskResult,
    "refpts": RefptsResult,
    "check": CheckResult,
    "convert": ConvertResult,
}


def result_of(findings: Findings) -> Any:
    """Return the findings as the result type of their command."""
    record, values = findings.record, dict[str, Any](findings.tables)
    if record["command"] == "tune":
        best = values["tried"].loc[values["tried"]["best"], list(record["ranges"])].to_dict("records")
        values["settings"] = best[0] if best else None
    elif record["command"] == "check":
        values["errors"] = record["errors"]
    elif record["command"] == "convert":
        values = {"tables": findings.tables}
    return _KINDS[record["command"]](**values, notes=findings.notes, _findings=findings)
