"""Whether a run may use a folder, and what it may keep of the work that is there."""

from pathlib import Path
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.storage.checksums import PARTIAL
from mse.storage.folders import CHUNK, REPLACED, STARTED, files_in, record_in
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
    others = staging.is_file() or any(path.suffix != PARTIAL for path in staging.glob("*"))
    if others and not (replacing or (folder / STARTED).exists()):
        raise InputError(
            f"{staging}: was not made by mse, which needs that name. Move it, or choose another --out."
        )
    resumes = started.get("chunk_key") == record["chunk_key"]
    earlier = record_in(folder / RECORD) or record_in(folder / REPLACED)
    if others and not (resumes or overwrite):
        raise InputError(
            f"{folder}: holds an unfinished run {_difference(started, record)}. Resume it as it was started, "
            "choose another --out, or discard it with --overwrite (overwrite=True in Python)."
        )
    moving_in = resumes and replacing
    if not (overwrite or moving_in):
        _check_finished(folder, record, earlier, resumes)
    if record["command"] == "run":
        _check_strays(folder, earlier, any_chunk=overwrite or moving_in)
    plugins = any(name.startswith("plugin ") for name in record["inputs"])  # their inputs are unknown
    same_run = earlier.get("chunk_key") == record["chunk_key"]
    return FolderUse(resumes, moving_in or (same_run and not (overwrite or plugins)))


def check_additions(folder: Path, names: list[str], overwrite: bool) -> None:
    """Refuse to replace a user's files with those that only some results have, such as a model.cfg."""
    listed = (record_in(folder / RECORD) or record_in(folder / REPLACED)).get("files", [])
    taken = [name for name in names if (folder / name).exists() and name not in listed]
    if taken and not (overwrite or (folder / REPLACED).exists()):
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
    listed, ours = earlier.get("files", []), ["report.html", *table_files(command).values()]
    ours += [MODEL_FILE] if "model_cfg" in record else []
    if not earlier:
        ours += [RECORD, "figures", TRAJECTORIES] if command == "run" else [RECORD, "figures"]
    if taken := [name for name in ours if (folder / name).exists() and name not in listed]:
        raise InputError(
            f"{folder}: holds files that the results could replace: {', '.join(taken)}. {OVERWRITE_ADVICE}"
        )


def _check_strays(folder: Path, earlier: dict[str, Any], any_chunk: bool) -> None:
    """Refuse other Parquet files in the folder of trajectories, which would be read with the run's."""
    if (chunks := folder / TRAJECTORIES).exists() and chunks.stat().st_dev != folder.stat().st_dev:
        raise InputError(
            f"{chunks}: is on another disk, so chunks cannot be moved in. Put all of --out there."
        )
    for name in sorted(files_in(folder).difference(earlier.get("files", []))):
        read_too = name.startswith(f"{TRAJECTORIES}/") and name.endswith(".parquet")
        if read_too and not (any_chunk and CHUNK.fullmatch(name)):
            raise InputError(f"{folder / name}: is not from this run, and would be read with it. Move it.")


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
