"""Saved diagrams: a zip file that holds one JSON document and the bytes of its arrays. Loading runs no code."""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..collocation import basis
from ..cycles.orbit import Orbit
from ..errors import Caveat, InputError
from ..model.model import Model
from ..support.files import as_input
from ..support.frozen import Frozen
from . import parts
from .diagram import DiagramData
from .proof import Proof, Unproved

FORMAT, VERSION = "contlib diagram", 2
_DOCUMENT, _ARRAYS = "diagram.json", "arrays.bin"
# Far above any real diagram, and low enough to refuse an archive that would exhaust memory as it unpacks.
_MOST_BYTES = 2**32

# The only classes that a file can name.
_TYPES: dict[str, Any] = {
    "Diagram": DiagramData,
    "Orbit": Orbit,
    "Caveat": Caveat,
    "Point": parts.Point,
    "End": parts.End,
    "Branch": parts.Branch,
    "Attractor": parts.Attractor,
    "Regime": parts.Regime,
    "Regions": parts.Regions,
    "ChaosOnset": parts.ChaosOnset,
    "Observed": parts.Observed,
    "Check": parts.Check,
    "Entry": parts.Entry,
    "Proof": Proof,
    "Unproved": Unproved,
}


class _Newer(Exception):
    """The file holds something that this version does not know."""


def _encode(value: Any, arrays: bytearray) -> Any:
    if isinstance(value, np.ndarray):
        stored = value.astype(value.dtype.newbyteorder("<"), copy=False)
        offset = len(arrays)
        arrays += stored.tobytes()
        return {"array": stored.dtype.str, "shape": value.shape, "offset": offset}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if isinstance(value, complex):
        return {"complex": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, list):
        return {"list": _encode(tuple(value), arrays)}
    if isinstance(value, Mapping):
        return {"map": _encode(tuple(value.items()), arrays)}
    stored_type = next((name for name, kind in _TYPES.items() if isinstance(value, kind)), None)
    if stored_type is None:
        raise TypeError(f"cannot save a {type(value).__name__}")
    # The model is stored once: a point's is the diagram's, with the parameters at the point.
    stored_fields = [f.name for f in fields(value) if f.name != "model"]
    items = {name.lstrip("_"): _encode(getattr(value, name), arrays) for name in stored_fields}
    return {"type": stored_type, "fields": items}


def _decode(value: Any, arrays: bytes, model: Model) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays, model) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        dtype = np.dtype(value["array"])
        if dtype.kind not in "biufc":
            raise ValueError("an array does not hold numbers")
        flat = np.frombuffer(arrays, dtype, math.prod(value["shape"]), value["offset"])
        array = flat.reshape(value["shape"]).astype(dtype.newbyteorder("="))
        array.flags.writeable = False
        return array
    for tag, make in {"float": float, "complex": complex, "list": list, "map": Frozen}.items():
        if tag in value:
            return make(_decode(value[tag], arrays, model))
    if value["type"] not in _TYPES:
        raise _Newer(f"it holds a '{value['type']}'")
    kind = _TYPES[value["type"]]
    names = {f.name.lstrip("_"): f.name for f in fields(kind)}
    if extra := sorted(value["fields"].keys() - names.keys()):
        raise _Newer(f"its {value['type']} has a field '{extra[0]}'")
    items = {names[name]: _decode(item, arrays, model) for name, item in value["fields"].items()}
    if kind is Orbit:
        # `follow` hands these private arrays to kernels, which would be compiled again for read-only ones.
        items = {name: item.copy() if isinstance(item, np.ndarray) else item for name, item in items.items()}
    if "model" in names:
        items["model"] = model.with_parameters(**items["at"]) if "at" in items else model
    return kind(**items)


def to_bytes(diagram: DiagramData) -> bytes:
    arrays = bytearray()
    document = {"format": FORMAT, "version": VERSION, "degree": basis.DEGREE, "model": diagram.model.to_toml()}
    document |= {"notes": diagram.model.notes, "diagram": _encode(diagram, arrays)}
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # A bare ZipInfo carries no date, so the same diagram gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), text, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo(_ARRAYS), bytes(arrays), zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def _foreign(path: object, start: bytes = b"") -> InputError:
    if start.lstrip().startswith(b"{"):
        return InputError(f"'{path}' looks like the output of --json, which cannot be loaded; write a file with --save")
    return InputError(
        f"'{path}' is not a saved diagram; write one with `contlib diagram MODEL --vary NAME --save FILE`"
    )


def _unpack(path: str | os.PathLike[str]) -> tuple[Any, bytes]:
    try:
        file = as_input(path).open("rb")
    except OSError as error:
        raise InputError(f"cannot read '{path}': {(error.strerror or 'unreadable').lower()}") from None
    with file:
        start = file.read(64)
        if not start:
            raise InputError(f"'{path}' is empty")
        if not b"PK".startswith(start[:2]):
            raise _foreign(path, start)
        with zipfile.ZipFile(file) as archive:
            if _DOCUMENT not in archive.namelist():
                raise _foreign(path)
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"'{path}' unpacks to more than {_MOST_BYTES // 2**30} GB")
            document = json.loads(archive.read(_DOCUMENT))
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise _foreign(path)
            if document["version"] > VERSION:
                raise _Newer(f"its format is version {document['version']}, and this contlib reads up to {VERSION}")
            if document["degree"] != basis.DEGREE:
                raise _Newer(f"its orbits are polynomials of degree {document['degree']}")
            return document, archive.read(_ARRAYS)


def _check(diagram: DiagramData) -> None:
    """A checksum does not catch an edited file, whose faults would otherwise surface far from their cause."""
    points, branches = diagram.points(), diagram.branches
    numbered = all(p.id == i for i, p in enumerate(points)) and all(b.id == i for i, b in enumerate(branches))
    linked = all(0 <= point.branch < len(branches) and point.at.keys() == diagram.ranges.keys() for point in points)
    whole = all(
        all(len(branch.at[name]) == len(branch) for name in diagram.ranges)
        and all(0 <= i < len(branch) and 0 <= point < len(points) for i, point in branch.points.items())
        for branch in branches
    )
    if not (numbered and linked and whole):
        raise ValueError("its points and branches do not fit together")


def _varied(document: Any) -> list[str]:
    return [name for name, _ in document["diagram"]["fields"]["ranges"]["map"]]


def read_diagram(path: str | os.PathLike[str]) -> DiagramData:
    from ..model.readers.building import make_model

    try:
        document, arrays = _unpack(path)
        try:
            model = make_model(document["model"])
        except InputError as error:
            raise InputError(f"'{path}' holds a model that cannot be read: {error}") from None
        model = model._with_notes(map(str, document.get("notes", model.notes)))
        diagram: DiagramData = _decode(document["diagram"], arrays, model._following(_varied(document)))
        _check(diagram)
    except _Newer as error:
        raise InputError(f"'{path}' was saved by a newer contlib: {error}; upgrade contlib to open it") from None
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"'{path}' is truncated or damaged; copy it again, or save the diagram again") from error
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"'{path}' is damaged ({type(error).__name__}: {error}); save the diagram again") from error
    return diagram
