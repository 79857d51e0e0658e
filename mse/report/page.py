"""report.html and figures/, from a folder of saved results."""

import base64
from pathlib import Path

from jinja2 import Environment, PackageLoader

from mse.report import assess_page, figures, risk_page, run_page, tables
from mse.study.results import read_record

_PAGES = {
    "run": run_page.contents,
    "tune": run_page.tuning_contents,
    "assess": assess_page.contents,
    "risk": risk_page.contents,
}


def write_report(folder: Path, into: Path) -> None:
    record = read_record(folder)
    lead, lines, shown, drawings = _PAGES[record["command"]](folder, record)
    (into / "figures").mkdir(exist_ok=True)
    images = []
    with figures.style():
        for name, figure, caption in drawings:
            path = into / "figures" / f"{name}.png"
            figure.savefig(path, dpi=110)
            images.append((base64.b64encode(path.read_bytes()).decode(), caption))
    template = Environment(loader=PackageLoader("mse.report", "."), autoescape=True).get_template("page.html")
    page = template.render(
        name=record["scenario"]["name"],
        lead=lead,
        lines=lines,
        images=images,
        tables=shown,
        text=tables.TEXT_COLUMNS,
        notes=record["notes"],
    )
    (into / "report.html").write_text(page, encoding="utf-8")
