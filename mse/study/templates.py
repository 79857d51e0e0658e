"""A scenario to start from, written with any data that it needs."""

import shutil
import tomllib
from pathlib import Path

from mse.errors import InputError
from mse.study.source import BUNDLED, TEMPLATE


def write_scenario(name: str | Path) -> Path:
    path = Path(name if str(name).lower().endswith(".toml") else f"{name}.toml").expanduser()
    scenario = BUNDLED.get(path.stem, TEMPLATE)
    text = scenario.read_text(encoding="utf-8")
    try:
        if (data := tomllib.loads(text).get("data")) and not path.exists():
            folder = data["path"].split("/")[0]
            _copy_data(scenario.parent / folder, path.parent / folder)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be written: {error.strerror}. Choose another name."
        ) from None
    return path


def _copy_data(ours: Path, folder: Path) -> None:
    """Several bundled scenarios share a stock, so an unchanged copy may be there already."""
    files = {path: folder / path.relative_to(ours) for path in ours.rglob("*") if path.is_file()}
    if not all(copy.is_file() and copy.read_bytes() == path.read_bytes() for path, copy in files.items()):
        shutil.copytree(ours, folder, copy_function=shutil.copyfile)
