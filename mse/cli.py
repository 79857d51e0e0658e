"""The command line: arguments in, one library call, messages out."""

import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import mse
from mse.errors import printable
from mse.naming import name_of
from mse.parallel import collect_rarely
from mse.reporting.encodings import spell_out_missing_characters

app = typer.Typer(
    help="Management strategy evaluation for fisheries.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Rich would take longer to import than all the rest of --help
    pretty_exceptions_enable=False,
)

Source = Annotated[
    str,
    Argument(
        help="A scenario file, a bundled scenario such as pelletier-laurec or synthetic-stock, "
        "or a stock's index file, folder or workbook, or an R file with a SAM fit or an FLStock."
    ),
]
Out = Annotated[Path | None, Option(help="The folder for the results. By default, one under results/.")]
Seed = Annotated[int | None, Option(help="Replaces the scenario's seed.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Replaces a scenario key. Repeatable.")
]
Replicates = Annotated[int | None, Option(help="Replaces the scenario's number of replicates.")]
PluginFiles = Annotated[
    list[Path] | None, Option(metavar="FILE", help="Run this Python file, to use its functions. Repeatable.")
]
Jobs = Annotated[int | None, Option(help="The number of processes. By default, up to one per core.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace results from a different scenario.")]
NoReport = Annotated[bool, Option("--no-report", help="Skip the figures and report.html.")]
Verbose = Annotated[bool, Option("--verbose", help="Also print what was read and assumed, and more tables.")]


def _closed_loop(name: str, summary: str) -> None:
    """Add the command `run` or `tune`, which have the same options."""

    @app.command(name, help=summary)
    def command(
        source: Source,
        out: Out = None,
        replicates: Replicates = None,
        years: Annotated[int | None, Option(help="Replaces the scenario's number of managed years.")] = None,
        seed: Seed = None,
        case: Annotated[
            list[str] | None, Option(metavar="NAME", help="Run only this case. Repeatable.")
        ] = None,
        settings: Settings = None,
        plugin: PluginFiles = None,
        jobs: Jobs = None,
        scheduler: Annotated[
            str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
        ] = None,
        overwrite: Overwrite = False,
        no_report: NoReport = False,
        verbose: Verbose = False,
    ) -> None:
        with _plain_errors():
            out = out or Path("results", f"{name_of(source)}-tune" if name == "tune" else name_of(source))
            result = getattr(mse, name)(
                source,
                out=out,
                replicates=replicates,
                years=years,
                seed=seed,
                cases=case,
                overrides=_parse(settings),
                plugins=plugin or [],
                jobs=jobs,
                scheduler=scheduler,
                overwrite=overwrite,
                report=not no_report,
                progress=True,
            )
        _print(result, out, verbose)


_closed_loop("run", "Compare harvest rules in the closed loop.")
_closed_loop("tune", "Find the settings of a rule that do best within limits on risk.")


@app.command()
def assess(
    source: Source,
    out: Out = None,
    seed: Seed = None,
    settings: Settings = None,
    plugin: PluginFiles = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    verbose: Verbose = False,
    compare: Annotated[
        bool,
        Option("--compare", help="Also fit every other method that applies, and show them side by side."),
    ] = False,
) -> None:
    """Fit one assessment."""
    with _plain_errors():
        out = out or Path("results", f"{name_of(source)}-assess")
        result = mse.assess(
            source,
            out=out,
            seed=seed,
            overrides=_parse(settings),
            plugins=plugin or [],
            overwrite=overwrite,
            report=not no_report,
            compare=compare,
        )
    _print(result, out, verbose)


@app.command()
def risk(
    source: Source,
    out: Out = None,
    replicates: Replicates = None,
    seed: Seed = None,
    settings: Settings = None,
    plugin: PluginFiles = None,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    verbose: Verbose = False,
) -> None:
    """Give the catch options, and what each TAC risks and costs."""
    with _plain_errors():
        out = out or Path("results", f"{name_of(source)}-risk")
        result = mse.risk(
            source,
            out=out,
            replicates=replicates,
            seed=seed,
            overrides=_parse(settings),
            plugins=plugin or [],
            jobs=jobs,
            overwrite=overwrite,
            report=not no_report,
        )
    _print(result, out, verbose)


@app.command()
def refpts(
    source: Source,
    out: Out = None,
    replicates: Annotated[int | None, Option(help="Replaces refpts.replicates.")] = None,
    seed: Seed = None,
    settings: Settings = None,
    plugin: PluginFiles = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    verbose: Verbose = False,
) -> None:
    """Find ICES's reference points."""
    with _plain_errors():
        out = out or Path("results", f"{name_of(source)}-refpts")
        result = mse.refpts(
            source,
            out=out,
            replicates=replicates,
            seed=seed,
            overrides=_parse(settings),
            plugins=plugin or [],
            overwrite=overwrite,
            report=not no_report,
        )
    _print(result, out, verbose)


@app.command()
def report(
    results: Annotated[Path, Argument(help="The folder of a finished run, tune, assess, risk or refpts.")],
    procedure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Show this procedure in the figures of paths. Repeatable."),
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Draw the report again, from saved results alone."""
    with _plain_errors():
        typer.echo(f"Open {mse.report(results, procedures=procedure, jobs=jobs)}")


@app.command()
def check(source: Source, settings: Settings = None, plugin: PluginFiles = None) -> None:
    """Show what is read from a stock's files, what is assumed, and what is wrong."""
    with _plain_errors():
        result = mse.check(source, overrides=_parse(settings), plugins=plugin or [])
        _print(result, None)
        if result.errors:
            raise mse.InputError(" ".join(result.errors))


@app.command()
def convert(
    source: Source,
    out: Out = None,
    settings: Settings = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace CSV files that differ.")] = False,
) -> None:
    """Write a stock as CSV files."""
    with _plain_errors():
        out = out or Path("results", f"{name_of(source)}-csv")
        result = mse.convert(source, out=out, overrides=_parse(settings), overwrite=overwrite)
    _print(result, out)


@app.command()
def init(
    name: Annotated[
        str,
        Argument(help="A name for the new file, a bundled scenario to copy, or a stock's files."),
    ] = "scenario",
) -> None:
    """Write a commented scenario to edit."""
    with _plain_errors():
        path = mse.init(name)
    typer.echo(f"Wrote {path}. Edit it, and then give it to `mse run` or another command.")


def _print(result: Any, out: Path | None, verbose: bool = False) -> None:
    from mse.reporting.terminal import print_findings

    print_findings(result._findings, out, verbose)


@contextmanager
def _plain_errors() -> Iterator[None]:
    collect_rarely()
    spell_out_missing_characters()
    try:
        with warnings.catch_warnings(action="ignore", category=mse.MseWarning):  # the notes are printed
            yield
    except (mse.InputError, OSError) as error:
        typer.echo("\n".join([printable(f"Error: {error}"), *getattr(error, "__notes__", [])]), err=True)
        raise typer.Exit(2 if isinstance(error, mse.InputError) else 1) from None
    except KeyboardInterrupt as stop:
        typer.echo(" ".join(["Stopped.", *getattr(stop, "__notes__", [])]), err=True)
        raise typer.Exit(130) from None


def _parse(settings: list[str] | None) -> dict[str, Any]:
    """Return the overrides from texts of the form KEY=VALUE. A value is TOML, or else plain text."""
    overrides = {}
    for text in settings or []:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise mse.InputError(f"--set {text}: write KEY=VALUE, as in --set assessment.method=adapt.")
        try:
            overrides[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = value
    return overrides
