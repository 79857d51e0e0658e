"""The output folder: who may write to it, and how new results replace old ones.

Work goes into unfinished/, and is moved out when all of it is there. run.json moves last, so a folder that
has one holds all that it lists.
"""

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.study.record import engine, mismatch
from mse.study.results import FORMAT_VERSION, PARQUET_TABLES, RECORD, TABLES, TRAJECTORIES, UNFINISHED, Result
from mse.study.seals import PARTIAL, write_whole
from mse.study.stores import Files

OVERWRITE_ADVICE = (
    "Choose another --out, or replace them with --overwrite (out= and overwrite=True in Python)."
)
LOCK = ".lock"
_STARTED, _REPLACED = "started.json", "replaced.json"  # the run's own record, and the one that it replaces
_CHUNK = re.compile(rf"{TRAJECTORIES}/part-[\d-]+\.parquet")


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: results cannot go here: {error.strerror}. Choose another --out."
        ) from None


class Output:
    """Holds a folder for one run, inside a `with`."""

    def __init__(self, folder: Path, record: dict[str, Any], overwrite: bool) -> None:
        self.folder, self.staging = folder, folder / UNFINISHED
        self.record, self.overwrite = record, overwrite
        self.lock = FileLock(folder / LOCK, timeout=0)

    def __enter__(self) -> Self:
        prepare(self.folder)
        try:
            self.lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.folder}: another run is using it. Wait for it, or choose another --out."
            ) from None
        try:
            self._claim()
        except BaseException:
            self.lock.release()
            raise
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        try:
            if not error or not (
                (self.staging / _REPLACED).exists()
                or any(self.staging.glob("*/part-*"))
                or any(self.staging.glob("work/*"))
            ):
                self._clear()
            elif not isinstance(error, InputError):
                error.add_note(f"What is done is kept in {self.staging}. The same command resumes the run.")
        finally:
            self.lock.release()

    def save(
        self,
        result: Result,
        facts: dict[str, Any],
        draw: Callable[[Path, Path], None] | None,
        chunks: Sequence[str] = (),
    ) -> None:
        """`draw` reads results from one folder and puts their report in another. They stand without it."""
        files, command = list(chunks), self.record["command"]
        for table in TABLES[command]:
            frame = getattr(result, table)
            files.append(f"{table}.csv")
            self.store.put(
                files[-1], frame.to_csv(index=frame.index.name is not None, lineterminator="\n").encode()
            )
        for table in PARQUET_TABLES.get(command, ()):
            files.append(f"{table}.parquet")
            self.store.put(files[-1], getattr(result, table).to_parquet(index=False))
        record = self.record | facts | {"notes": result.notes, "files": sorted(files)}
        _write(self.staging / RECORD, record)
        self._remove_earlier(set(chunks))
        _move(self.staging, self.folder, [*(x for x in files if (self.staging / x).exists()), RECORD])
        self._clear()
        if draw:
            add_report(self.folder, record, draw)

    def _claim(self) -> None:
        folder, record = self.folder, self.record
        started, replacing = _read(self.staging / _STARTED), (self.staging / _REPLACED).exists()
        if (
            not started
            and any(x.suffix != PARTIAL and x.name != _STARTED for x in self.staging.glob("*"))
            and not (self.staging / _STARTED).exists()
        ):
            raise InputError(
                f"{self.staging}: was not made by mse, which needs that name. Move it, or choose "
                "another --out."
            )
        resumed = started.get("chunk_key") == record["chunk_key"]
        earlier = _read(folder / RECORD) or _read(self.staging / _REPLACED)
        if not (resumed or self.overwrite):
            if started or replacing:
                raise InputError(
                    f"{folder}: holds an unfinished run {_difference(started, record)}. Resume it as it was "
                    "started, choose another --out, or discard it with --overwrite (overwrite=True "
                    "in Python)."
                )
            self._check_finished(earlier)
        if record["command"] == "run":
            self._check_strays(earlier, any_chunk=self.overwrite or (resumed and replacing))
        if not resumed:
            self._clear(keep=_REPLACED)
            _write(self.staging / _STARTED, record)
        plugins = any(name.startswith("plugin ") for name in record["inputs"])  # they may read anything
        again = earlier.get("chunk_key") == record["chunk_key"] and not (self.overwrite or plugins)
        self.store = Files(
            self.staging.absolute(), folder.absolute(), record["chunk_key"], again or (resumed and replacing)
        )

    def _check_finished(self, earlier: dict[str, Any]) -> None:
        command = self.record["command"]
        if earlier.get("format_version", 0) > FORMAT_VERSION:
            raise InputError(f"{self.folder}: holds results from a later version of mse. {OVERWRITE_ADVICE}")
        if earlier and earlier["fingerprint"] != self.record["fingerprint"]:
            raise InputError(
                f"{self.folder}: holds results from a different scenario, data or command. {OVERWRITE_ADVICE}"
            )
        ours = [RECORD, "report.html", "figures", *[TRAJECTORIES] * (command == "run")]
        ours += [f"{x}.csv" for x in TABLES[command]] + [
            f"{x}.parquet" for x in PARQUET_TABLES.get(command, ())
        ]
        if not earlier and (taken := [name for name in ours if (self.folder / name).exists()]):
            raise InputError(
                f"{self.folder}: holds files that the results could replace: {', '.join(taken)}. "
                f"{OVERWRITE_ADVICE}"
            )

    def _check_strays(self, earlier: dict[str, Any], any_chunk: bool) -> None:
        """Whoever reads the folder of trajectories would read these too."""
        listed = set(earlier.get("files", []))
        for name in sorted(_files(self.folder) - listed):
            if (
                name.startswith(f"{TRAJECTORIES}/")
                and name.endswith(".parquet")
                and not (any_chunk and _CHUNK.fullmatch(name))
            ):
                raise InputError(
                    f"{self.folder / name}: is not from this run, and would be read with it. Move it."
                )

    def _remove_earlier(self, chunks: set[str]) -> None:
        """Only what the earlier run.json lists, and other chunks. That record is kept until this is done."""
        replaced = self.staging / _REPLACED
        if (self.folder / RECORD).exists():
            (self.folder / RECORD).replace(replaced)
        elif not replaced.exists():
            _write(replaced, {})
        listed = set(_read(replaced).get("files", []))
        for name in _files(self.folder) - chunks:
            if name in listed or (chunks and _CHUNK.fullmatch(name)):
                (self.folder / name).unlink()

    def _clear(self, keep: str = "") -> None:
        """Its record goes last, so that what is left after a crash is still known to be ours."""
        for path in sorted(self.staging.glob("*"), key=lambda path: path.name == _STARTED):
            if path.is_dir():
                shutil.rmtree(path)
            elif path.name != keep:
                path.unlink()
        if not keep and self.staging.exists():
            self.staging.rmdir()


def add_report(folder: Path, record: dict[str, Any], draw: Callable[[Path, Path], None]) -> None:
    with tempfile.TemporaryDirectory(dir=folder, prefix=".drawing-") as name:
        draw(folder, Path(name))
        drawn = sorted(_files(Path(name)))
        _move(Path(name), folder, drawn)
    _write(folder / RECORD, record | {"files": sorted({*record["files"], *drawn})})


def _difference(started: dict[str, Any], record: dict[str, Any]) -> str:
    if any(started.get(key) != record[key] for key in ("command", "scenario", "cases")):
        return "of a different scenario or command"
    before, now = started["inputs"], record["inputs"]
    if changed := sorted(name for name in before | now if before.get(name) != now.get(name)):
        return f"from different input ({', '.join(changed)})"
    if versions := mismatch(started["versions"], engine()):
        return f"from a different version ({versions})"
    return "whose plugins referred to other values or modules, or whose keys were in another order"


def _move(source: Path, target: Path, names: list[str]) -> None:
    for name in names:
        (target / name).parent.mkdir(exist_ok=True)
        (source / name).replace(target / name)


def _write(path: Path, record: dict[str, Any]) -> None:
    write_whole(path, (json.dumps(record, indent=2, allow_nan=False) + "\n").encode())


def _read(path: Path) -> dict[str, Any]:
    """A record, or nothing if there is none of ours."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) and "fingerprint" in record else {}


def _files(folder: Path) -> set[str]:
    paths = [*folder.glob("*"), *folder.glob("figures/*"), *folder.glob(f"{TRAJECTORIES}/*")]
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}
