"""report.html and figures/, from the findings of a command."""

import base64
import html
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.resources import files
from itertools import accumulate
from typing import Any

import matplotlib as mpl
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from mse.errors import InputError
from mse.parallel.workers import Workers
from mse.reporting import assess_page, refpts_page, risk_page, run_page, tables
from mse.reporting.contents import Contents, Drawing
from mse.reporting.plots.style import settle, styled
from mse.reporting.summaries import gist_of
from mse.storage.findings import Findings

_PAGES = {
    "tune": run_page.tuning_contents,
    "assess": assess_page.contents,
    "risk": risk_page.contents,
    "refpts": refpts_page.contents,
}
_WARNING_ROOM = 850  # characters on the first screen. Further warnings fold away
_FORMATS: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": {"Date": None}},
}


def contents_of(findings: Findings, procedures: Sequence[str] | None) -> Contents:
    """Return the contents of a command's page. `procedures` chooses those in a run's figures of paths."""
    command = findings.record["command"]
    if command == "run":
        return run_page.contents(findings, [procedures] if isinstance(procedures, str) else procedures)
    if procedures:
        raise InputError(
            f"procedure: the results of mse {command} have no figures of paths. Omit this option."
        )
    return _PAGES[command](findings)


def drawings_of(contents: Contents) -> list[Drawing]:
    """Return all the drawings of a page, in order."""
    return [contents.figure, *(drawing for section in contents.sections for drawing in section.drawings)]


def figures_of(findings: Findings, procedures: Sequence[str] | None) -> dict[str, Callable[[], Figure]]:
    """Return a function that draws each figure of the report, by the figure's name."""
    return {x.name: partial(styled, x.draw) for x in drawings_of(contents_of(findings, procedures))}


def report_files(
    findings: Findings, jobs: int | None = None, procedures: Sequence[str] | None = None
) -> dict[str, bytes]:
    """Return the page and its figures, by their paths within a folder of results."""
    record, contents, outputs = findings.record, contents_of(findings, procedures), dict[str, bytes]()
    drawings = drawings_of(contents)
    workers = Workers(jobs if record["command"] == "run" else 1)  # the others have few figures
    for images in workers.map([partial(_images, drawing) for drawing in drawings]):
        outputs |= images
    scripts = []
    if contents.choices:
        from plotly.offline import get_plotlyjs

        scripts = [get_plotlyjs(), files("mse.reporting").joinpath("page.js").read_text(encoding="utf-8")]
    gist = gist_of(findings)
    pages = Environment(loader=PackageLoader("mse.reporting", "."), autoescape=True, trim_blocks=True)
    pages.filters["prose"] = _prose
    page = pages.get_template("page.html").render(
        record=record,
        gist=gist,
        shown_warnings=max(1, sum(size <= _WARNING_ROOM for size in accumulate(map(len, gist.warnings)))),
        remarks=[note for note in findings.notes if note.level == "info"],
        **contents._asdict(),
        images={x.name: base64.b64encode(outputs[f"figures/{x.name}.png"]).decode() for x in drawings},
        text=tables.TEXT_COLUMNS,
        settings=list(_flat(record["scenario"], "")),
        scripts=scripts,
    )
    return outputs | {"report.html": page.encode()}


def _images(drawing: Drawing) -> dict[str, bytes]:
    """Return a drawing's PNG and SVG by path, with reproducible bytes. The SVG keeps its text as text."""
    images = {}
    with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "mse"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        settle(figure := styled(drawing.draw))
        for kind, options in _FORMATS.items():
            figure.savefig(image := io.BytesIO(), format=kind, dpi=110, **options)
            images[f"figures/{drawing.name}.{kind}"] = image.getvalue()
    return images


def _prose(text: str) -> str:
    """Return a sentence as safe HTML, with `commands` as code and no line break within a quantity."""
    unbroken = re.sub(r"(?<=\d) (?=k?t\b)|(?<=λ) |(?<=λ =) ", "&nbsp;", html.escape(text, quote=False))
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", unbroken)


def _flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted key and its value."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        for number, inner in enumerate(value, start=1):
            yield from _flat(inner, f"{key}[{number}]")
    elif value != []:
        yield key, json.dumps(value, ensure_ascii=False)
