"""`mse convert`: a scenario's stock as a folder of CSV files."""

import tempfile
from pathlib import Path

import pandas as pd

from mse.data import export
from mse.data.formulas import to_csv
from mse.data.readers.r_files import is_r_file
from mse.errors import InputError
from mse.notes import info, warning
from mse.scenario.source import Source
from mse.storage.findings import Findings
from mse.storage.folder_checks import OVERWRITE_ADVICE
from mse.storage.folders import prepare
from mse.writing import swap


def convert_stock(source: Source, folder: Path | None, overwrite: bool) -> Findings:
    """Return the stock's tables, and write them to `folder` if one is given."""
    data, notes, inputs = source.scenario.data, list(source.notes), []
    if data and (contents := source.read_stock_data(notes)):
        files, catch = contents.files, contents.catch
        frames, inputs = export.frames_of_files(files, catch), files.paths
        if is_r_file(files.origin):
            text = (
                f"only the data in {files.origin.name} are converted. Its N, F, Fbar ages and model are "
                "not, so the CSV files will get a new assessment. For a SAM fit, `mse assess` writes a "
                "model.cfg that you can put beside the CSV files."
            )
            notes.append(warning("not-converted", text))
        if names := ", ".join(x.path.name for x in contents.attachments.values() if not is_r_file(x.path)):
            text = f"these files are not converted: {names}. Copy them beside the CSV files."
            notes.append(warning("not-converted", text))
        if not files.fleets:
            notes.append(warning("no-indices", f"no indices are written, because {files.no_tuning}."))
        if data.years or data.ages or data.fleet:
            text = "All years, ages and fleets are written. To select some, keep your keys in [data]."
            notes.append(info("all-data-written", text))
        if (data.numbers_in, data.weights_in) != ("thousands", "kg"):
            text = "The CSV files are in thousands and kg, so they need no numbers_in or weights_in."
            notes.append(info("units", text))
    else:
        frames = export.frames_of_stock(source.scenario.artificial_stock().stock)
        text = "The stock is artificial. Its history is written without error."
        notes.append(info("artificial-stock", text))
    if folder:
        _write(folder, frames, inputs, overwrite)
    return Findings({"command": "convert", "scenario": {"name": source.scenario.name}}, frames, notes)


def _write(folder: Path, frames: dict[str, pd.DataFrame], inputs: list[Path], overwrite: bool) -> None:
    """Write the CSV files. Another stock's file needs `overwrite`, because it would be read with them."""
    if folder.resolve() in {path.parent.resolve() for path in inputs}:
        raise InputError(f"{folder}: holds the files that are being converted. Choose another --out.")
    prepare(folder)
    texts = {f"{name}.csv": to_csv(frame, missing="NA") for name, frame in frames.items()}
    existing = [path for name in export.NAMES if (path := folder / f"{name}.csv").exists()]
    different = [path for path in existing if not path.is_file() or path.read_bytes() != texts.get(path.name)]
    if different and not overwrite:
        names = ", ".join(path.name for path in different)
        raise InputError(f"{folder}: holds files with other contents: {names}. {OVERWRITE_ADVICE}")
    for path in different:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Move it, or choose another --out.")
    changed = [name for name in texts if folder / name in different or folder / name not in existing]
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staged:
        for name in changed:
            Path(staged, name).write_bytes(texts[name])
        new = [(Path(staged, name), folder / name) for name in changed]
        swap([(path, Path(staged, f"earlier-{path.name}")) for path in different], new)
