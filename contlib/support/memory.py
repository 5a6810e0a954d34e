"""Refusing a result that would not fit, before any work is done on it."""

from contextlib import suppress
from pathlib import Path

from ..errors import InputError

#: A container's limit, in cgroups 2 and 1. psutil reports the whole machine's memory.
_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def _capacity() -> int:
    import psutil

    sizes = [int(psutil.virtual_memory().total)]
    for path in _LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes)


def check_memory(size: int, what: str, remedy: str) -> None:
    """`size` is in bytes. Half of the memory is left for everything else."""
    if size > (capacity := _capacity()) // 2:
        needs = f"about {min(size, 10**300) / 1e9:.3g} GB, and this machine has {capacity / 1e9:.3g} GB"
        raise InputError(f"{what} is too large for memory: it needs {needs}; ask for fewer {remedy}")
