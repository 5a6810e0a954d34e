"""The finished runs of a sweep, in a file that survives any interruption.

The first line names the sweep. Each later line is one run as JSON, and a line that was cut short is ignored.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..results.outcome import Outcome
from ..support.frozen import Frozen

#: The index of a grid point, and the name of a run there.
Key = tuple[int, str]


class Checkpoint:
    def __init__(self, path: Path, identities: Iterable[str]) -> None:
        self.path, self.headers = path, [f"contlib sweep {identity}\n".encode() for identity in identities]

    def read(self) -> dict[Key, Outcome]:
        """What was finished. The file is started if there is none, and any other file is left alone."""
        done = {}
        try:
            with self.path.open("a+b") as file:
                file.seek(0)
                if not (first := file.readline(200)):
                    file.write(self.headers[0])
                elif first not in self.headers:
                    what = "belongs to another sweep" if first.startswith(b"contlib sweep ") else "is not a checkpoint"
                    raise InputError(f"'{self.path}' {what}; name another file, or delete this one")
                for line in file:
                    with suppress(ValueError, TypeError, KeyError, AttributeError):
                        cell, run, record = json.loads(line)
                        done[cell, run] = _outcome(record)
        except OSError as error:
            raise InputError(f"cannot use '{self.path}' as a checkpoint: {error.strerror}") from None
        return done

    def add(self, finished: Iterable[tuple[Key, Outcome]]) -> None:
        records = ([*key, {f.name: getattr(outcome, f.name) for f in fields(outcome)}] for key, outcome in finished)
        # Starting with a line break closes any line that was cut short.
        text = "".join("\n" + json.dumps(record, default=_plain) for record in records)
        with self.path.open("ab") as file:
            file.write(text.encode())


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else dict(value)


def _outcome(record: dict[str, Any]) -> Outcome:
    for name in ("maxima", "minima", *["samples"] * bool(record.get("samples"))):
        record[name] = Frozen({variable: np.array(values, dtype=float) for variable, values in record[name].items()})
    record |= {"state": Frozen(record["state"]), "alive": tuple(record["alive"]), "runs": tuple(record["runs"])}
    return Outcome(**record)
