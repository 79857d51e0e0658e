"""How new results replace old ones.

A run writes to unfinished/, and moves its files out when all are complete. run.json moves last, so a folder
that has one holds finished results. Earlier files are first moved aside, and are restored if any is in use.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.data.formulas import to_csv
from mse.errors import InputError
from mse.storage.checksums import with_checksum, write_whole
from mse.storage.chunks import to_parquet
from mse.storage.findings import Findings
from mse.storage.folder_checks import check_additions, check_folder
from mse.storage.folders import CHUNK, REPLACED, STARTED, earlier_record, files_in, locked, write_record
from mse.storage.reading import MODEL_FILE, RECORD, UNFINISHED, read_record, table_digest, table_files
from mse.storage.stores import Files
from mse.writing import swap


@dataclass(frozen=True)
class Output:
    """A locked folder that one run writes its results to."""

    folder: Path
    record: dict[str, Any]
    store: Files
    overwrite: bool

    def copy_chunks(self, findings: Findings) -> None:
        """Copy the trajectories of results that were made elsewhere into this folder."""
        for name in findings.chunks:
            data = to_parquet(findings.store.table(name))
            self.store.put(name, with_checksum(data, self.store.checksum_key(name)))

    def save(self, findings: Findings) -> None:
        """Write the tables and the record, and move all the results into place."""
        chunks = findings.chunks
        notes = {"notes": findings.notes, "note_codes": [note.parts[1:] for note in findings.notes]}
        command, folder, staging = self.record["command"], self.folder, self.folder / UNFINISHED
        tables = table_files(command, findings.tables)
        digests = {}
        for table, name in tables.items():
            frame = findings.tables[table]
            data = to_csv(frame) if name.endswith(".csv") else frame.to_parquet(index=False)
            self.store.put(name, data)
            digests[name] = table_digest(name, data)
        files = sorted([*chunks, *tables.values()])
        if "model_cfg" in findings.record:
            self.store.put(MODEL_FILE, findings.record["model_cfg"].encode())
            files = sorted([*files, MODEL_FILE])
        required = {*chunks, *table_files(command).values()}
        check_additions(folder, [x for x in files if x not in required], self.overwrite)
        write_record(staging / RECORD, findings.record | notes | {"tables": digests, "files": files})
        _replace_earlier(folder, [*(x for x in files if (staging / x).exists()), RECORD], set(chunks))
        _clear(folder)


@contextmanager
def opened(folder: Path, record: dict[str, Any], overwrite: bool) -> Iterator[Output]:
    """Lock and check a folder for one run. After an error, keep any work that can be resumed."""
    staging = folder / UNFINISHED
    with locked(folder):
        resumes, reuses = check_folder(folder, record, overwrite)
        try:
            if not resumes:
                _clear(folder, keep=folder / REPLACED)
                write_record(folder / STARTED, record)
            store = Files(staging.absolute(), folder.absolute(), record["chunk_key"], reuses)
            yield Output(folder, record, store, overwrite)
        except BaseException as error:
            if not ((folder / REPLACED).exists() or any(staging.glob("*/[!.]*"))):
                _clear(folder)
            elif not isinstance(error, InputError):
                error.add_note(f"The finished work is kept in {staging}. The same command resumes the run.")
            raise


def add_report(folder: Path, files: dict[str, bytes], overwrite: bool) -> None:
    """Replace the folder's report. The files are recorded first, so that none is left unlisted."""
    record = read_record(folder)
    if not overwrite and (taken := sorted(files.keys() & files_in(folder) - set(record["files"]))):
        raise InputError(
            f"{folder}: the report would replace {', '.join(taken)}, which mse did not write. "
            "Move those files."
        )
    stale = {name for name in record["files"] if name.startswith("figures/")} - files.keys()
    for name in stale & files_in(folder):
        (folder / name).unlink()
    write_record(folder / RECORD, record | {"files": sorted({*record["files"], *files} - stale)})
    for name, data in files.items():
        write_whole(folder / name, data)


def _replace_earlier(folder: Path, names: list[str], chunks: set[str]) -> None:
    """Move the staged files into place. They replace the earlier run's files, and any other chunks."""
    staging, aside = folder / UNFINISHED, []
    listed = set(earlier_record(folder).get("files", []))
    if (folder / RECORD).exists():
        aside.append((folder / RECORD, folder / REPLACED))
    elif not (folder / REPLACED).exists():
        write_record(folder / REPLACED, {})
    for name in sorted(files_in(folder) - {RECORD}):
        if name in names or (name not in chunks and (name in listed or (chunks and CHUNK.fullmatch(name)))):
            aside.append((folder / name, staging / f"earlier-{name.replace('/', '-')}"))
    swap(aside, [(staging / name, folder / name) for name in names])


def _clear(folder: Path, keep: Path | None = None) -> None:
    """Empty unfinished/. The record is deleted last, so that mse recognises the folder after a crash."""
    staging = folder / UNFINISHED
    for path in sorted(staging.glob("*"), key=lambda path: path == folder / STARTED):
        if path.is_dir():
            shutil.rmtree(path)
        elif path != keep:
            path.unlink()
    if not keep and staging.exists():
        staging.rmdir()
