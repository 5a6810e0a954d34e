"""How many .ode files contlib reads as XPPAUT does: python benchmarks/ode_files.py FOLDER [--cache DIR] [--list]

Needs the program xppaut. A file counts if XPPAUT runs it and gives the same numbers with two random seeds.

A file's own tolerances are often loose, and spikes or chaos magnify any error. So XPPAUT runs it with several methods
at tight settings, for the file's own time or 5,000 of its steps, and the two runs that stay together longest are the
reference, until they part by 0.2% of a variable's span. Up to then, every variable in contlib must be within 0.01%
of the span plus five times the distance between those two. So must every aux, except at a few of its jumps.
"""

import argparse
import hashlib
import itertools
import re
import resource
import shutil
import signal
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import contlib

POINTS, ROWS, STEPS = 200, 2000, 5000
PARTED, CLOSE, SLACK, JUMPS = 2e-3, 1e-4, 5, 4
XPP_SECONDS, OWN_SECONDS = 2, 40  # of processor time, for one run
QUIETLY = {
    "capture_output": True,
    "stdin": subprocess.DEVNULL,
    "timeout": 30 * XPP_SECONDS,
    "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_CPU, (XPP_SECONDS, XPP_SECONDS)),
}
# Each method with its steps for one row of output. These differ, as a delay and a reset are only as exact as the step.
METHODS = [("cvode,tol=1e-10,atol=1e-12", 1), ("rk4", 5), ("rk4", 20), ("stiff,tol=1e-7,dtmin=1e-14", 4)]
# XPPAUT misses a reset whose condition is 0 exactly at a step, so the steps avoid round times.
UNEVEN = 0.99731
DONE = re.compile(r"^[ \t]*d[^\s='/(]*(?:[ \t]+[^=\s].*)?[ \t]*$|\Z", re.IGNORECASE | re.MULTILINE)


def option(text, name, default):
    found = re.findall(rf"(?im)^\s*@.*?[ ,]{name}=([-+.0-9e]+)", text)
    try:
        return float(found[-1])
    except (IndexError, ValueError):
        return default


def xppaut(path, text, options, *flags):
    """The rows that XPPAUT writes with these options in force, and what it prints. It runs on copies."""
    text = re.sub(r"(?im)^[ \t]*(only|set)[ \t]+[^=\s]", "# ", text)
    text = re.sub(r"(?i)\b(bell|output|logfile|quiet|poimap|range|stoch|dll_\w+)=[^\s,]*", "bell=0", text)
    end = DONE.search(text).start()
    with tempfile.TemporaryDirectory() as folder:
        for name in set(re.findall(r"(?im)^\s*(?:ta\w*\s+\S+|#include)\s+(\S+)\s*$", text)):
            if ".." not in name and name[0] != "/" and (path.parent / name).is_file():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path.parent / name, Path(folder, name))
        # The store of the past wraps round if the longest delay is not a whole number of steps.
        past = f"delay={2 * option(text, 'delay', 0.0)}"
        settings = f"\n\n@ trans=0,bound=1e30,{past},maxstor={6 * ROWS},{options}\ndone\n"
        Path(folder, "m.ode").write_text(text[:end] + settings, encoding="latin-1")
        try:
            done = subprocess.run(["xppaut", "m.ode", "-silent", *flags], cwd=folder, **QUIETLY)
            lines = Path(folder, "output.dat").read_text().splitlines()
            return np.array([line.split() for line in lines], float, ndmin=2), done.stdout.decode("latin-1")
        except (subprocess.TimeoutExpired, OSError, ValueError):
            return np.empty((0, 0)), ""


def on_grid(rows, times, spacings):
    if len(rows) < 2:
        return None
    # Times in single precision are too coarse after a late start.
    for spacing in spacings:
        if np.allclose(even := times[0] + spacing * np.arange(len(rows)), rows[:, 0], rtol=2e-7, atol=0):
            rows[:, 0] = even
    rows = rows[np.r_[True, np.diff(rows[:, 0]) > 0]]
    times = np.where(np.isclose(times, rows[-1, 0], rtol=1e-6, atol=0), rows[-1, 0], times)
    return np.array([np.interp(times, rows[:, 0], column, right=np.nan) for column in rows.T[1:]]).T


def spans(values):
    """With a share of the size, as XPPAUT writes single precision."""
    values = np.where(np.isfinite(values), values, 0)
    return np.ptp(values, axis=0) + 0.01 * abs(values).max(axis=0) + 1e-7


def together(a, b, n):
    """For how many points the first n columns of two runs stay together."""
    length = len(a)
    # The span is that of the part in which they agree.
    while length and not (close := (abs(a - b)[:length, :n] <= PARTED * spans(a[:length, :n])).all(axis=1)).all():
        length = int(np.argmin(close))
    return length


def aux_names(path):
    """In the order of XPPAUT's columns."""
    text = path.read_bytes().decode("latin-1").replace("\r\n", "\n")
    for name in re.findall(r"(?im)^ *au\w* +([^\s=]+)\s*=", text[: DONE.search(text).start()]):
        span = re.search(r"\[(\d+)\.\.(\d+)\]", name)
        yield from (name.replace(span[0], str(j)) for j in range(int(span[1]), int(span[2]) + 1)) if span else [name]


def referee(path):
    """XPPAUT's answer: a status and, if there is one, the reference."""
    text = re.sub(r"\r\n", "\n", path.read_bytes().decode("latin-1"))
    step, start = abs(option(text, "dt", 0.05)) or 0.05, option(text, "t0", 0.0)
    horizon = UNEVEN * min(abs(option(text, "total", 20.0)) or 20.0, STEPS * step)
    for steps in (500, 5):
        brief = f"total={min(horizon, steps * step)},nout=1"
        first, printed = xppaut(path, text, f"{brief},seed=1")
        if len(first):
            break
    if len(first) < 2 or not np.isfinite(first[1, 1]):
        return {"status": "does not run"}
    names = re.findall(r"(?m)^\d+:d?(\S+?)(?:/dt|\(n\+1\)|\(t\))?=", printed)
    n = len(names) or first.shape[1] - 1
    second = xppaut(path, text, f"{brief},seed=2", "-newseed")[0]
    if "markov" in text.lower() and "nmark=0" not in printed:
        return {"status": "random"}
    if not np.array_equal(first[:, : n + 1], second[:, : n + 1], equal_nan=True):
        return {"status": "random"}
    if re.search(r"(?im)^\s*@.*meth\w*=d|^[^#]*\(t\+1\)\s*=", text):
        return {"status": "map"}
    # A large or very sensitive model gets a shorter run.
    for length, size in ((horizon, ROWS), (horizon / 50, ROWS), (horizon / 500, POINTS)):
        times, runs, best = np.linspace(0, length, POINTS + 1)[:-1], [], (0,)
        for method, steps in METHODS:
            rows = xppaut(path, text, f"total={length},dt={length / size / steps},nout={steps},meth={method}")[0]
            if (run := on_grid(rows, start + times, [length / size, length / size / steps])) is not None:
                runs.append(run)
            pairs = ((together(a, b, n), b, a) for a, b in itertools.combinations(runs, 2))
            best = max(pairs, key=lambda pair: pair[0], default=best)
            if best[0] >= POINTS / 4:
                break
        if best[0] >= POINTS / 20:
            count, one, other = best
            reference = {"times": times[:count], "one": one[:count], "other": other[:count]}
            return {"status": "runs", "names": names, "n": n, **reference}
    return {"status": "unsettled"}


def cached(path, cache):
    if cache is None:
        return referee(path)
    file = cache / f"{hashlib.sha256(path.read_bytes()).hexdigest()[:24]}.npz"
    if not file.exists():
        np.savez_compressed(file, **referee(path))
    return dict(np.load(file))


def compare(model, answer, outputs):
    """The outcome, and its reason."""
    times, one, other, n = answer["times"], answer["one"], answer["other"], int(answer["n"])
    run = contlib.simulate(model, times[-1], samples=len(times), tolerance=1e-10)
    if len(run.t) < len(times):
        return "fails", run.warnings[0].message
    # A variable that never changes has become a parameter.
    columns = [*run.state.items(), *((name, np.full(len(times), x)) for name, x in model.parameter_values.items())]
    plain = {re.sub(r"[\W_]", "", name.lower()): values for name, values in reversed(columns)}
    state = plain | {name.lower(): values for name, values in reversed(columns)}
    names = [str(name).lower() for name in answer["names"]] or [name.lower() for name in run.state][:n]
    scale = spans(one)
    apart = np.nan_to_num(abs(one - other) / scale, nan=np.inf)
    allowed = CLOSE + SLACK * np.maximum(np.maximum.accumulate(apart[:, :n].max(axis=1))[:, None], apart)
    names += [name.lower() for name in outputs] * (len(outputs) == one.shape[1] - n)
    for i, name in enumerate(names):
        values = state.get(name, state.get(re.sub(r"[\W_]", "", name)))
        if i >= n and (name not in map(str.lower, run.state) or name in names[:i]):
            continue
        # XPPAUT keeps an equation that % was meant to comment out, as a variable that nothing reads.
        if name.startswith("%"):
            continue
        if values is None:
            return "wrong", f"{name} is missing"
        off = ~(abs(values - one[:, i]) <= allowed[:, i] * scale[i]) & np.isfinite(apart[:, i])
        if off.sum() > (JUMPS if i >= n else 0):
            k = np.argmax(off)
            error = np.fmax.reduce(abs(values - one[:, i])) / scale[i]
            return (
                "wrong",
                f"{name} is {values[k]:.7g}, not {one[k, i]:.7g}, at t = {times[k]:.5g}; at most {error:.1e}",
            )
    return "agrees", ""


def too_long(*_):
    raise TimeoutError(f"no answer in {OWN_SECONDS} s of processor time")


def judge(path, answer):
    signal.signal(signal.SIGPROF, too_long)
    signal.setitimer(signal.ITIMER_PROF, OWN_SECONDS)
    try:
        model = contlib.load(path, as_xppaut=True)
        if answer["status"] == "runs":
            return compare(model, answer, list(aux_names(path)))
        return ("wrong", "a map was read") if answer["status"] == "map" else ("undecided", "XPPAUT's methods differ")
    except contlib.InputError as error:
        return "refused", str(error).removeprefix(f"{path}: ")
    except (contlib.ComputationError, TimeoutError, SystemError) as error:
        return "fails", str(error)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, help="keep XPPAUT's answers in this folder")
    parser.add_argument("--list", action="store_true", help="name each file that does not agree, with the reason")
    args = parser.parse_args()
    if not shutil.which("xppaut"):
        parser.error("the program xppaut is not installed")
    if args.cache:
        args.cache.mkdir(parents=True, exist_ok=True)
    paths = sorted(path for path in args.folder.rglob("*") if path.suffix.lower() == ".ode" and path.is_file())
    skipped, outcomes = Counter(), Counter()
    for path in paths:
        answer = cached(path, args.cache)
        if (status := str(answer["status"])) in ("does not run", "random"):
            skipped[status] += 1
            continue
        outcome, reason = judge(path, answer)
        outcomes[outcome] += 1
        if args.list and outcome != "agrees":
            print(f"{outcome:9} {path.relative_to(args.folder)}: {reason[:200]}", flush=True)
    print(f"{len(paths)} files: {skipped['does not run']} do not run in XPPAUT, and {skipped['random']} are random")
    print(f"{outcomes.total():5} run deterministically in XPPAUT")
    meanings = {
        "agrees": "load and agree",
        "refused": "are refused",
        "fails": "load, but stop with a warning or take too long",
        "undecided": "load, but XPPAUT's own methods do not agree",
        "wrong": "are wrong",
    }
    for outcome, meaning in meanings.items():
        print(f"{outcomes[outcome]:5} {meaning}")


if __name__ == "__main__":
    main()
