"""Checks on whether a run may use a folder, and which earlier work it may keep."""

from pathlib import Path
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.storage.checksums import PARTIAL
from mse.storage.folders import CHUNK, REPLACED, STARTED, earlier_record, files_in, record_in
from mse.storage.reading import FORMAT_VERSION, MODEL_FILE, RECORD, TRAJECTORIES, UNFINISHED, table_files
from mse.versions import engine, mismatch

OVERWRITE_ADVICE = (
    "Choose another --out, or replace them with --overwrite (out= and overwrite=True in Python)."
)


class FolderUse(NamedTuple):
    """Which earlier work in a folder a run may keep."""

    resumes: bool  # the work in unfinished/ belongs to this run
    reuses: bool  # the chunks of the finished results belong to this run


def check_folder(folder: Path, record: dict[str, Any], overwrite: bool) -> FolderUse:
    """Return what a run may keep in `folder`, or refuse the folder. No file is changed."""
    staging, started = folder / UNFINISHED, record_in(folder / STARTED)
    replacing = (folder / REPLACED).exists()
    has_work = staging.is_file() or any(path.suffix != PARTIAL for path in staging.glob("*"))
    if has_work and not (replacing or (folder / STARTED).exists()):
        raise InputError(
            f"{staging}: was not made by mse, but mse needs this name. Move it, or choose another --out."
        )
    resumes = started.get("chunk_key") == record["chunk_key"]
    earlier = earlier_record(folder)
    if has_work and not (resumes or overwrite):
        raise InputError(
            f"{folder}: holds an unfinished run {_difference(started, record)}. Resume it as it was started, "
            "choose another --out, or discard it with --overwrite (overwrite=True in Python)."
        )
    moving_in = resumes and replacing
    if not (overwrite or moving_in):
        _check_finished(folder, record, earlier, resumes)
    if record["command"] == "run":
        _check_strays(folder, earlier, any_chunk=overwrite or moving_in)
    has_plugins = any(name.startswith("plugin ") for name in record["inputs"])  # their inputs are unknown
    same_run = earlier.get("chunk_key") == record["chunk_key"]
    return FolderUse(resumes, moving_in or (same_run and not (overwrite or has_plugins)))


def check_additions(folder: Path, names: list[str], overwrite: bool) -> None:
    """Refuse to overwrite a user's files with optional results, such as model.cfg."""
    if not (overwrite or (folder / REPLACED).exists()):
        _check_unlisted(folder, names, earlier_record(folder))


def _check_unlisted(folder: Path, names: list[str], earlier: dict[str, Any]) -> None:
    """Refuse to replace any of these files that the earlier record does not list."""
    listed = earlier.get("files", [])
    if taken := [name for name in names if (folder / name).exists() and name not in listed]:
        raise InputError(
            f"{folder}: holds files that the results could replace: {', '.join(taken)}. {OVERWRITE_ADVICE}"
        )


def _check_finished(folder: Path, record: dict[str, Any], earlier: dict[str, Any], resumes: bool) -> None:
    """Refuse to replace other results or files. A resumed run may already replace results."""
    if earlier.get("format_version", 0) > FORMAT_VERSION:
        raise InputError(f"{folder}: holds results from a later version of mse. {OVERWRITE_ADVICE}")
    if earlier and earlier["fingerprint"] != record["fingerprint"] and not resumes:
        raise InputError(
            f"{folder}: holds results from a different scenario, data or command. {OVERWRITE_ADVICE}"
        )
    command = record["command"]
    names = ["report.html", *table_files(command).values()]
    names += [MODEL_FILE] if "model_cfg" in record else []
    if not earlier:
        names += [RECORD, "figures", TRAJECTORIES] if command == "run" else [RECORD, "figures"]
    _check_unlisted(folder, names, earlier)


def _check_strays(folder: Path, earlier: dict[str, Any], any_chunk: bool) -> None:
    """Refuse foreign Parquet files in trajectories/, because they would be read with the run's chunks."""
    if (chunks := folder / TRAJECTORIES).exists() and chunks.stat().st_dev != folder.stat().st_dev:
        raise InputError(
            f"{chunks}: is on another disk, so results cannot be moved into it. Keep the whole --out folder "
            "on one disk."
        )
    for name in sorted(files_in(folder).difference(earlier.get("files", []))):
        read_too = name.startswith(f"{TRAJECTORIES}/") and name.endswith(".parquet")
        if read_too and not (any_chunk and CHUNK.fullmatch(name)):
            raise InputError(
                f"{folder / name}: is not from this run, but would be read with the run's chunks. Move it."
            )


def _difference(started: dict[str, Any], record: dict[str, Any]) -> str:
    if not started:
        return "whose record is damaged"
    if any(started.get(key) != record[key] for key in ("command", "scenario", "cases")):
        return "of a different scenario or command"
    before, now = started["inputs"], record["inputs"]
    if changed := sorted(name for name in before | now if before.get(name) != now.get(name)):
        return f"from different input ({', '.join(changed)})"
    if versions := mismatch(started["versions"], engine()):
        return f"from a different version ({versions})"
    return "whose plugins referred to other values or modules, or whose keys were in another order"
