"""Safe writing in folders that other programs or users also use, as on Windows and on shared drives."""

import os
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

PAUSES = (0.05, 0.1, 0.25, 0.6, 1.0)  # seconds between tries, while a virus scanner holds a file


def check_writable(folder: Path) -> None:
    """Make the folder if needed, and raise an OSError unless a file can be written there.

    On Windows, `tempfile` would try almost for ever in a folder that cannot be written (CPython issue 66305).
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".probe-{secrets.token_hex(8)}"
    os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    with suppress(OSError):
        probe.unlink()


def make_inner_folder(folder: Path) -> None:
    """Make a folder with its parent's permissions, so that all users of the parent can use it."""
    if not folder.is_dir():
        make_inner_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        with suppress(OSError):  # some drives have no permissions
            folder.chmod(folder.parent.stat().st_mode)


def move(source: Path, target: Path) -> None:
    """Rename a file, and replace any file at `target`. If either is in use, keep trying for two seconds."""
    make_inner_folder(target.parent)
    for pause in PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def in_use(path: Path, outcome: str = "") -> PermissionError:
    """Return the error for a file that cannot be replaced."""
    text = f"{path} cannot be replaced. If it is open in Excel or another program, close it, and try again."
    return PermissionError(f"{text} Otherwise, check the folder's permissions. {outcome}".strip())


def swap(old: Sequence[tuple[Path, Path]], new: Sequence[tuple[Path, Path]]) -> None:
    """Move the `old` files away and the `new` files in. Each pair is a source and a target.

    If a file is in use, all moves are undone.
    """
    moves: list[tuple[Path, Path]] = []
    for place, (source, target) in enumerate([*old, *new]):
        try:
            move(source, target)
        except PermissionError as error:
            for origin, moved in reversed(moves):
                move(moved, origin)
            raise in_use(source if place < len(old) else target, "Nothing has been replaced.") from error
        moves.append((source, target))
