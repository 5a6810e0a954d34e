"""Output files: checked before the work starts, and written whole or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

FilePath = str | os.PathLike[str]


@dataclass
class Guard:
    """What one command must not overwrite: the files that it reads, and any file once its result is unfinished."""

    inputs: list[Path] = field(default_factory=list)
    #: The exit status for whatever has cut the work short, or 0.
    stopped: int = 0
    #: From each file that was spared to the one written in its place.
    set_aside: dict[Path, Path] = field(default_factory=dict)


_guard = ContextVar[Guard]("guard")


@contextmanager
def guarding() -> Iterator[Guard]:
    token = _guard.set(guard := Guard())
    try:
        yield guard
    finally:
        _guard.reset(token)


def current_guard() -> Guard:
    """Outside a command, one that guards nothing: a program decides for itself what it writes."""
    return _guard.get(Guard())


def as_input(path: FilePath) -> Path:
    """Every file that the user supplies passes through here before it is read."""
    current_guard().inputs.append(source := Path(path).expanduser())
    return source


def check_output(path: FilePath, suffixes: Collection[str] = ()) -> Path:
    """Refuse a path that cannot be written, or whose suffix is not among those given."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"cannot write '{path}': it is a directory")
        if suffixes and target.suffix.lower() not in suffixes:
            raise InputError(f"cannot tell the format of '{path}': its name must end in {', '.join(suffixes)}")
        if not target.parent.is_dir():
            raise InputError(f"cannot write '{path}': there is no directory '{target.parent}'")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write '{path}': it is not a regular file")
        if target.exists() and any(source.exists() and target.samefile(source) for source in current_guard().inputs):
            raise InputError(f"cannot write '{path}': that would overwrite the input")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"cannot write '{path}': permission denied")
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from error
    return target


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A scratch path that takes the place of `path` when the block succeeds."""
    target, guard = check_output(path), current_guard()
    if guard.stopped and target.exists():
        guard.set_aside[target] = path = check_output(target.with_stem(f"{target.stem}.partial"))
        target = path
    target = target.resolve()
    scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(data: bytes, path: FilePath) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(data)
        file.flush()
        # Otherwise a power cut soon after the rename can leave an empty file in place of the old one.
        os.fsync(file.fileno())


def write_text(text: str, path: FilePath | None) -> str:
    """The text, also written to `path` if there is one."""
    if path is not None:
        write_bytes(text.encode(), path)
    return text
