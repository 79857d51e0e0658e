"""`mse init`: a scenario to start from, written with any data that it needs."""

import json
import shutil
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from string import Template

from mse.assessment.methods import BUILT_IN, STATE_SPACE
from mse.data.accepted import GIVEN
from mse.data.catches import Catch
from mse.equations.projection import REFERENCE_YEARS
from mse.errors import InputError
from mse.management.procedure_keys import ProcedureKeys
from mse.naming import name_of
from mse.reference_points.config import RefptsKeys
from mse.scenario.source import BUNDLED, TEMPLATE, Source, load
from mse.workflows.refpts import with_points
from mse.workflows.single_assessment import assess_once

_DISCARDS = """[fishery]
discards = true                 # the TAC and the yield are landings. Set false if they are the whole catch

"""


def write_scenario(name: str | Path) -> Path:
    """Write a bundled scenario, the template, or a scenario for the stock at `name`. Return its path."""
    requested, bundled = Path(name).expanduser(), None
    if requested.suffix.lower() != ".toml" and requested.name not in BUNDLED and requested.exists():
        path, text = Path(f"{name_of(requested)}.toml"), _for_stock(requested)
    else:
        path = requested if requested.suffix.lower() == ".toml" else Path(f"{requested}.toml")
        bundled = BUNDLED.get(path.stem, TEMPLATE)
        text = bundled.read_text(encoding="utf-8")
    try:
        if bundled and (data := tomllib.loads(text).get("data")) and not path.exists():
            folder = data["path"].split("/")[0]
            _copy_data(bundled.parent / folder, path.parent / folder)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be written: {error.strerror}. Choose another name."
        ) from None
    return path


def _for_stock(stock: Path) -> str:
    """Return the text of a scenario for a stock. It uses SAM and the ICES rule if they work on that stock."""
    source = load(stock, {})
    with source.error_context():
        contents = source.read_stock_data([])
    fleets, start = contents.files.fleets if contents else [], ""
    method = STATE_SPACE if _works(_assess, source.with_method(STATE_SPACE)) else "adapt"
    if not fleets and _works(_derive, with_tables := load(stock, {"truth.method": GIVEN})):
        source, method = with_tables, "perfect"
        start = 'method = "given"                # the N and F in the stock\'s files are the truth\n'
    elif source.scenario.truth.method != GIVEN and method == STATE_SPACE:
        start = 'start = "joint"                 # each replicate draws its own history from the fit\n'
    elif source.scenario.truth.method != GIVEN:
        start = '# start = "monte-carlo"         # gives each replicate its own history\n'
    has_fitted_errors = method == STATE_SPACE or source.scenario.truth.method == GIVEN

    quoted = partial(json.dumps, ensure_ascii=False)  # TOML reads JSON's strings
    return Template(TEMPLATE.with_name("own-stock.template").read_text(encoding="utf-8")).substitute(
        path=quoted(stock.as_posix()),
        method=f"{quoted(method):22}",
        other_methods=", ".join(quoted(x) for x in BUILT_IN if x != method),
        start=start,
        fishery=_DISCARDS if contents and _has_discards(contents.catch) else "",
        catch_cv="# catch_cv = 0.1                # by default, the errors have their fitted sizes"
        if has_fitted_errors
        else "catch_cv = 0.1",
        fleets="\n".join(f"#     {{ name = {quoted(x.name)} }}," for x in fleets),
        ices="" if _works(_derive, source.with_method(method)) else "# ",
    )


def _has_discards(catch: Catch) -> bool:
    """Return whether the recent catch has discards, and separates them from the landings."""
    if catch.landed is None:
        return False
    tonnes, landed = (catch.numbers * catch.weights)[-REFERENCE_YEARS:], catch.landed[-REFERENCE_YEARS:]
    return bool(landed[tonnes > 0].sum() < 0.995 * tonnes[tonnes > 0].sum())


def _assess(source: Source) -> None:
    assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])


def _derive(source: Source) -> None:
    """Derive the ICES rule's reference points, on a few replicates."""
    rule = ProcedureKeys.model_validate({"rule": "hockey-stick", "ftarget": "fmsy", "btrigger": "msy"})
    written = source.written.model_copy(update={"procedure": [rule], "refpts": RefptsKeys(replicates=50)})
    with_points(replace(source, written=written), [])


def _works(step: Callable[[Source], None], source: Source) -> bool:
    try:
        step(source)
    except InputError:
        return False
    return True


def _copy_data(bundled: Path, folder: Path) -> None:
    """Copy a bundled stock, unless an unchanged copy exists. Several scenarios share a stock."""
    files = {path: folder / path.relative_to(bundled) for path in bundled.rglob("*") if path.is_file()}
    if not all(copy.is_file() and copy.read_bytes() == path.read_bytes() for path, copy in files.items()):
        shutil.copytree(bundled, folder, copy_function=shutil.copyfile)
