"""R's .rds and .RData files, read as plain values. Code in a file is skipped, and never run."""

import bz2
import gzip
import io
import lzma
import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse.data.readers.text import read_bytes
from mse.errors import InputError
from mse.limits import MAX_R_DEPTH, MAX_R_MEGABYTES, MAX_R_OBJECTS

R_SUFFIXES = (".rds", ".rdata", ".rda")

# R's codes for the types that hold data, or that need care to skip.
_SYMBOL, _PAIR, _ENVIRONMENT, _CALL, _TEXT, _STRINGS = 1, 2, 4, 6, 9, 16
_BYTE_CODE, _POINTER, _WEAK, _S4 = 21, 22, 23, 25
_LINKED = {_PAIR, 3, 5, _CALL, 17}  # chains of cells: pairs, closures, promises, calls and dots
_VECTORS = {10: ">i4", 13: ">i4", 14: ">f8", 15: ">c16", 24: "u1"}
_LISTS, _BUILT_IN, _NAMED_ENVIRONMENTS = {19, 20}, {7, 8}, {247, 248, 249}
_NIL, _REFERENCE, _ALTERNATIVE, _CONSTANTS = 254, 255, 238, {241, 242, 250, 251, 252, 253}
_CODE_CELLS, _WITH_ATTRIBUTES, _SHARED_CELL, _SEEN_CELL = {_PAIR, _CALL, 239, 240}, {239, 240}, 244, 243
_NA_INTEGER = -(2**31)
_PACKINGS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@dataclass(eq=False)
class RObject:
    """An R value: an array of numbers, a list of strings or of objects, or None for anything else."""

    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> "RObject":
        """Return an attribute or a slot, or an empty object if there is none."""
        return self.attributes.get(name) or RObject()

    @property
    def strings(self) -> list[str]:
        """The values as text. A factor gives its levels."""
        if isinstance(self.value, np.ndarray):
            levels = self.attribute("levels").value
            names = dict(enumerate(levels, start=1)) if isinstance(levels, list) else {}
            return [str(names.get(x, "NA" if x != x else f"{x:.15g}")) for x in self.value.tolist()]
        return [x for x in self.value if isinstance(x, str)] if isinstance(self.value, list) else []

    @property
    def classes(self) -> list[str]:
        """The names of the object's classes."""
        return self.attribute("class").strings

    @property
    def objects(self) -> list["RObject"]:
        """The members of a list."""
        return [x for x in self.value if isinstance(x, RObject)] if isinstance(self.value, list) else []

    @property
    def members(self) -> dict[str, "RObject"]:
        """The members of a list, by name."""
        return dict(zip(self.attribute("names").strings, self.objects, strict=False))

    def __getitem__(self, name: str) -> "RObject":
        return self.members.get(name) or RObject()

    @property
    def array(self) -> np.ndarray[Any, np.dtype[np.float64]]:
        """The numbers in their dimensions, with NaN for NA. The array is empty if there are no numbers."""
        values = self.value if isinstance(self.value, np.ndarray) else np.empty(0)
        sizes = self.attribute("dim").value
        if (
            isinstance(sizes, np.ndarray)
            and len(sizes) <= 8
            and (sizes >= 0).all()
            and np.prod(sizes) == len(values)
        ):
            return values.reshape(sizes.astype(int), order="F")
        return values


def is_r_file(path: Path | str) -> bool:
    """Return whether a file has the suffix of an R file."""
    return str(path).lower().endswith(R_SUFFIXES)


def read_r(path: Path) -> dict[str, RObject]:
    """Return the objects in a file, by name. The object in an .rds file is named after the file."""
    data = _unpacked(path, read_bytes(path))
    is_workspace = data[:2] == b"RD"
    body = memoryview(data)[5:] if is_workspace else memoryview(data)
    if bytes(body[:2]) != b"X\n":
        raise InputError(
            f"{path}: the file is not in R's usual binary format. Write it with save() or saveRDS(), and "
            "without ascii = TRUE."
        )
    try:
        top = _Reader(body[2:]).whole()
    except (ValueError, struct.error, RecursionError) as error:
        cause = "it ends too soon" if isinstance(error, struct.error) else error
        raise InputError(
            f"{path}: the file cannot be read: {cause}. Save it again from R, with only the object that is "
            "needed."
        ) from None
    return top.members if is_workspace else {path.stem: top}


def _unpacked(path: Path, data: bytes) -> bytes:
    """Return a file's bytes after any decompression."""
    for mark, opener in _PACKINGS.items():
        if data.startswith(mark):
            try:
                with opener(io.BytesIO(data)) as file:  # type: ignore[operator]
                    data = file.read(MAX_R_MEGABYTES * 10**6 + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InputError(
                    f"{path}: the file is damaged or incomplete. Copy it again, or save it again from R."
                ) from None
            break
    if len(data) > MAX_R_MEGABYTES * 10**6:
        raise InputError(
            f"{path}: the file unpacks to more than the limit of {MAX_R_MEGABYTES} MB. Save only the object "
            "that is needed."
        )
    return data


class _Reader:
    """A reader of R's serialisation, versions 2 and 3. A fault raises ValueError or struct.error."""

    def __init__(self, data: memoryview) -> None:
        self.data, self.position, self.seen = data, 0, list[RObject]()
        self.objects_left, self.numbers_left = MAX_R_OBJECTS, MAX_R_MEGABYTES * 10**6 // 8

    def whole(self) -> RObject:
        """Return the object after the header."""
        version, _, _ = self._integer(), self._integer(), self._integer()
        if version not in (2, 3):
            raise ValueError(f"its format is version {version}, and not 2 or 3")
        if version == 3:
            self._bytes(self._integer())  # the name of an encoding
        return self._object(0)

    def _integer(self) -> int:
        self.position += 4
        return int(struct.unpack_from(">i", self.data, self.position - 4)[0])

    def _bytes(self, count: int) -> memoryview:
        if not 0 <= count <= len(self.data) - self.position:
            raise struct.error
        self.position += count
        return self.data[self.position - count : self.position]

    def _length(self) -> int:
        length = self._integer()
        length = (self._integer() << 32) + self._integer() % 2**32 if length == -1 else length
        if not 0 <= length <= len(self.data) - self.position:
            raise struct.error
        return length

    def _count(self, depth: int) -> None:
        self.objects_left -= 1
        if depth > MAX_R_DEPTH or self.objects_left < 0:
            raise ValueError(
                f"it exceeds the limits of {MAX_R_DEPTH} levels of nesting and {MAX_R_OBJECTS:,} objects"
            )

    def _object(self, depth: int, flags: int | None = None) -> RObject:
        self._count(depth := depth + 1)
        flags = self._integer() if flags is None else flags
        kind, r_object = flags & 0xFF, RObject()
        if kind == _NIL or kind in _CONSTANTS:
            return r_object
        if kind == _REFERENCE:
            if not 1 <= (place := flags >> 8 or self._integer()) <= len(self.seen):
                raise ValueError("it refers to a missing object")
            return self.seen[place - 1]
        if kind in _LINKED:
            return self._chain(depth, flags)
        if kind == _ALTERNATIVE:
            form, state, attributes = self._object(depth), self._object(depth), self._object(depth)
            return RObject(self._expanded(form, state), attributes.members)
        if kind == _SYMBOL:
            r_object.value = self._object(depth).value
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK):
            self.seen.append(r_object)
        if kind in _NAMED_ENVIRONMENTS:
            self._integer()
            self._skip(depth, self._length())
            self.seen.append(r_object)
        elif kind == _ENVIRONMENT:
            self._integer()
            self._skip(depth, 4)
        elif kind != _SYMBOL:
            r_object.value = self._content(depth, kind, flags)
            if flags & 1 << 9:
                r_object.attributes = self._object(depth).members
        return r_object

    def _content(self, depth: int, kind: int, flags: int) -> Any:
        if kind == _TEXT:
            size = self._integer()
            encoding = "latin-1" if flags >> 12 & 4 else "utf-8"
            return ["NA" if size == -1 else str(self._bytes(size), encoding, "replace")]
        if kind in _VECTORS:
            form = np.dtype(_VECTORS[kind])
            values = np.frombuffer(self._bytes(self._length() * form.itemsize), form)
            with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
                numbers = values.real.astype(float) + 0.0 if form.kind in "if" else None
            return np.where(values == _NA_INTEGER, np.nan, numbers) if form.kind == "i" else numbers  # type: ignore[arg-type]
        if kind == _STRINGS:
            return [next(iter(self._object(depth).strings), "NA") for _ in range(self._length())]
        if kind in _LISTS:
            return [self._object(depth) for _ in range(self._length())]
        if kind == _POINTER:
            self._skip(depth, 2)
        elif kind in _BUILT_IN:
            self._bytes(self._integer())
        elif kind == _BYTE_CODE:
            self._integer()
            self._byte_code(depth)
        elif kind not in (_S4, _WEAK):
            raise ValueError(f"it holds an object of unknown type {kind}")
        return None

    def _skip(self, depth: int, count: int) -> None:
        for _ in range(count):
            self._object(depth)

    def _chain(self, depth: int, flags: int) -> RObject:
        """Return a chain of cells as a list with names. A last value that is not a cell is added to it."""
        names, values = [], []
        while flags & 0xFF in _LINKED:
            self._skip(depth, flags >> 9 & 1)
            names.append(next(iter(self._object(depth).strings), "") if flags & 1 << 10 else "")
            values.append(self._object(depth))
            flags = self._integer()
        return RObject([*values, self._object(depth, flags)], {"names": RObject(names)})

    def _expanded(self, form: RObject, state: RObject) -> Any:
        """Return the value of a vector that R stores in a compact form."""
        name = "".join(form.objects[0].strings) if form.objects else ""
        if name.startswith("compact_") and state.array.shape == (3,):
            length, start, step = state.array
            if not 0 <= length <= self.numbers_left:
                raise ValueError(f"it unpacks to more than the limit of {MAX_R_MEGABYTES} MB")
            self.numbers_left -= int(length)
            with np.errstate(all="ignore"):
                return start + step * np.arange(int(length))
        if name == "deferred_string" and state.objects and len(state.objects[0].array) <= self.objects_left:
            self.objects_left -= state.objects[0].array.size
            return state.objects[0].strings
        return state.objects[0].value if name.startswith("wrap_") and state.objects else None

    def _byte_code(self, depth: int) -> None:
        self._count(depth := depth + 1)
        self._object(depth)
        for _ in range(self._length()):
            if (kind := self._integer()) == _BYTE_CODE:
                self._byte_code(depth)
            else:
                self._code_cells(depth, kind)

    def _code_cells(self, depth: int, kind: int) -> None:
        """Skip a constant of byte code, whose calls have a layout of their own."""
        while kind in _CODE_CELLS or kind == _SHARED_CELL:
            self._count(depth + 1)
            if kind == _SHARED_CELL:
                _, kind = self._integer(), self._integer()
            self._skip(depth, 1 + (kind in _WITH_ATTRIBUTES))
            self._code_cells(depth + 1, self._integer())
            kind = self._integer()
        if kind == _SEEN_CELL:
            self._integer()
        else:
            self._object(depth)
