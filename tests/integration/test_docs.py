"""Each page's commands and code run, in order, in an empty folder. Only their sizes are cut down."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer.main
from helpers import ROOT
from typer.testing import CliRunner

import mse
from mse import api
from mse.cli import app
from mse.reporting import page
from mse.scenario.source import load
from mse.tuning import search

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(path):
    return re.findall(r"^```(\w*)\n(.*?)^```", path.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def _shortened(source, keys, plugins):
    small = {"replicates": 8, "years": 3, "criteria.periods": {"short": [1, 2], "long": [2, 3]}}
    loaded = load(source, {**keys, **small}, plugins)
    if "refpts" in loaded.written.model_fields_set:
        return load(source, {**keys, **small, "refpts.replicates": 24}, plugins)
    return loaded


@pytest.fixture(autouse=True)
def _small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(api.sources, "load", _shortened)
    monkeypatch.setattr("mse.parallel.workers.cpu_count", lambda: 1)
    monkeypatch.setattr(page, "_images", lambda drawing: {f"figures/{drawing.name}.png": b""})
    monkeypatch.setattr(search, "GRID", dict.fromkeys(search.GRID, 2))
    for rounds in "ZOOMS", "FULL_RUNS":
        monkeypatch.setattr(search, rounds, 0)


@pytest.mark.parametrize(
    "path", [x for x in PAGES if {"sh", "python"} & dict(blocks(x)).keys()], ids=lambda x: x.name
)
def test_commands_and_code(path):
    for kind, text in blocks(path):
        if named := re.match(r"# (\S+\.(?:toml|py))(, continued)?\n", text):
            with Path(named[1]).open("a" if named[2] else "w", encoding="utf-8") as file:
                file.write(text)
        elif kind == "python":
            exec(text, {})
        for line in text.splitlines() if kind == "sh" else []:
            program, *words = shlex.split(line, comments=True)
            done = CliRunner().invoke(app, words)
            assert (program, done.exit_code) == ("mse", 0), f"{line}\n{done.output}"


def test_scenarios_in_the_pages_are_valid():
    for text in (text for path in PAGES for kind, text in blocks(path) if kind == "toml"):
        keys = tomllib.loads(text)
        whole = "data" in keys or "survivors" in keys.get("risk", {})
        Path("piece.toml").write_text(text, encoding="utf-8")
        assert load("piece.toml", {}) if whole else load("synthetic-stock", keys)


def test_the_assessment_pages_settings_run():
    settings = tomllib.loads(dict(blocks(ROOT / "docs/methods/vpa.md")[::-1])["toml"])
    result = mse.assess("synthetic-stock", overrides=settings)
    assert result.f.loc[2020, 1] / result.f.loc[2020, 4] == pytest.approx(result.separable.selectivity[0])


def test_the_r_code():
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(jsonlite)"]).returncode:
        pytest.skip("R and its jsonlite package are not installed")
    mse.run(
        "pelletier-laurec",
        out="results/paper",
        cases="c",
        report=False,
    )
    code = dict(blocks(ROOT / "docs/how-to/from-r.md"))["r"] + "stopifnot(nrow(efficient) > 0)"
    Path("read.R").write_text(code)
    assert (
        "fifty-percent"
        in subprocess.run(["Rscript", "read.R"], capture_output=True, text=True, check=True).stdout
    )


def anchors(path):
    prose = re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall("^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    broken = []
    for path in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            linked = path.parent / target if target else path
            if not linked.exists() or (anchor and anchor not in anchors(linked)):
                broken.append(f"{path.name}: {target}#{anchor}")
    assert not broken, "\n".join(broken)


def test_the_whole_interface_is_described():
    manual = "".join(
        (ROOT / f"docs/{x}.md").read_text(encoding="utf-8")
        for x in ("reference/scenarios", "how-to/python", "how-to/plugins")
    )
    commands = typer.main.get_command(app).commands
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts}
    names = [
        *(f"mse.{x}" for x in mse.__all__),
        *(f"mse {x}" for x in commands),
        *(x for x in flags if "--" in x),
    ]
    assert [name for name in names if f"`{name}" not in manual] == []
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [path for path in PAGES[1:] if path.relative_to(ROOT).as_posix() not in readme] == []
