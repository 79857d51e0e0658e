"""Follow the tutorial, and save the first screen of each report in docs/pictures. It needs Chromium."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
REPORTS = {"run": "study", **{name: f"study-{name}" for name in ("assess", "refpts", "tune", "risk")}}


def follow(folder: Path) -> None:
    """Write the tutorial's scenario and give its commands, in order."""
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.S):
        if kind == "toml":
            with (folder / "study.toml").open("a", encoding="utf-8") as file:
                file.write(text)
        for line in text.splitlines() if kind == "sh" else []:
            subprocess.run([sys.executable, "-m", *shlex.split(line, comments=True)], cwd=folder, check=True)


def photograph(results: Path) -> None:
    """Save each page down to the end of its opening, in few colours to keep the files small."""
    (DOCS / "pictures").mkdir(exist_ok=True)
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1280, "height": 800})
        for name, folder in REPORTS.items():
            page.goto((results / folder / "report.html").as_uri())
            bottom = page.evaluate("opening.getBoundingClientRect().bottom") + 10
            path = DOCS / f"pictures/{name}.png"
            page.screenshot(path=path, clip={"x": 0, "y": 0, "width": 1280, "height": bottom})
            Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        follow(Path(place))
        photograph(Path(place, "results"))
