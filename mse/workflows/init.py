"""A scenario to start from, written with any data that it needs."""

import json
import shutil
import tomllib
from functools import partial
from pathlib import Path
from string import Template

from mse.assessment.methods import BUILT_IN, STATE_SPACE
from mse.data.accepted import GIVEN
from mse.errors import InputError
from mse.naming import name_of
from mse.scenario.source import BUNDLED, TEMPLATE, Source, load
from mse.workflows.single_assessment import assess_once


def write_scenario(name: str | Path) -> Path:
    """Write a bundled scenario, the template, or a scenario for the stock at `name`. Returns its path."""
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
    source = load(stock, {})
    with source.error_context():
        contents = source.read_stock_data([])
    fleets = contents.files.fleets if contents else []
    method = STATE_SPACE if _fits(source.with_method(STATE_SPACE)) else "adapt"
    is_given = source.scenario.truth.method == GIVEN
    start = (
        ""
        if is_given
        else 'start = "joint"                 # each replicate draws its own past from the fit\n'
        if method == STATE_SPACE
        else '# start = "monte-carlo"         # each replicate has its own past\n'
    )

    quoted = partial(json.dumps, ensure_ascii=False)  # TOML reads JSON's strings
    return Template(TEMPLATE.with_name("own-stock.template").read_text(encoding="utf-8")).substitute(
        path=quoted(stock.as_posix()),
        method=f"{quoted(method):22}",
        other_methods=", ".join(quoted(x) for x in BUILT_IN if x != method),
        start=start,
        catch_cv="# catch_cv = 0.1                # by default, the errors that are fitted"
        if method == STATE_SPACE or is_given
        else "catch_cv = 0.1",
        fleets="\n".join(f"#     {{ name = {quoted(x.name)} }}," for x in fleets),
    )


def _fits(source: Source) -> bool:
    try:
        assess_once(source.scenario, source.read_stock_data([]), source.plugins, [])
    except InputError:
        return False
    return True


def _copy_data(bundled: Path, folder: Path) -> None:
    """Copy a bundled stock, unless an unchanged copy is there. Several scenarios share a stock."""
    files = {path: folder / path.relative_to(bundled) for path in bundled.rglob("*") if path.is_file()}
    if not all(copy.is_file() and copy.read_bytes() == path.read_bytes() for path, copy in files.items()):
        shutil.copytree(bundled, folder, copy_function=shutil.copyfile)
