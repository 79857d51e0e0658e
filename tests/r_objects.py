"""A writer of R's serialisation, for FLStocks and SAM fits that the tests make up."""

import gzip
import struct
from typing import NamedTuple

import numpy as np

NIL = struct.pack(">i", 254)


class R(NamedTuple):
    """A value with attributes. A value of None is an S4 object."""

    value: object
    attributes: dict


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(word):
    return integers(9 | 8 << 12, len(word.encode())) + word.encode()


def pairs(named):
    cells = (integers(2 | 1 << 10, 1) + text(name) + serialised(value) for name, value in named.items())
    return b"".join(cells) + NIL


def serialised(value):
    """Bytes stay as they are, a dict is a named list, and an array keeps its dimensions."""
    if isinstance(value, bytes):
        return value
    value, attributes = value if isinstance(value, R) else (value, {})
    if isinstance(value, dict):
        value, attributes = list(value.values()), {"names": np.array(list(value), dtype=str)} | attributes
    if value is None:
        kind, body = 25, b""
    elif isinstance(value, list):
        kind, body = 19, integers(len(value)) + b"".join(map(serialised, value))
    elif (array := np.asarray(value)).dtype.kind == "U":
        kind, body = 16, integers(array.size) + b"".join(map(text, array.ravel()))
    else:
        kind, body = 14, integers(array.size) + array.astype(">f8").tobytes(order="F")
        attributes = attributes | ({"dim": np.array(array.shape)} if array.ndim > 1 else {})
    return integers(kind | bool(attributes) << 9) + body + (pairs(attributes) if attributes else b"")


def write_rds(path, value, pack=gzip.compress):
    path.write_bytes(pack(b"X\n" + integers(2, 0, 0) + serialised(value)))
    return path


def write_rdata(path, **objects):
    path.write_bytes(gzip.compress(b"RDX3\nX\n" + integers(3, 0, 0, 5) + b"UTF-8" + pairs(objects)))
    return path


def quant(values, first_year, units, seasons=1):
    """An FLQuant from [year, age] or [year, age, iteration], whose ages start at 1."""
    values = np.atleast_3d(values).swapaxes(0, 1)[:, :, None, None, None].repeat(seasons, axis=3)
    labels = {"age": np.arange(len(values)) + 1, "year": first_year + np.arange(values.shape[1])}
    return R(
        values, {"dimnames": {x: labels[x].astype(str) for x in labels}, "units": units, "class": "FLQuant"}
    )


def limits(**values):
    return R(np.array(list(values.values()), dtype=float), {"names": np.array(list(values))})
