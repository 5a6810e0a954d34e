"""Bratu's problem u'' + p exp(u) = 0 on n points, round its fold, with `contlib.trace` and with pycont-lite.

Both go up the lower branch and back to p = 0.5 on the upper one. The error is that of the fold, against the
discrete problem's own, which shooting gives. pycont-lite is not a dependency: `pip install pycont-lite==0.6.0`.
"""

import time
from collections.abc import Callable

import numpy as np
import scipy.sparse.linalg
from scipy.optimize import brentq, minimize_scalar

import contlib


def exact_fold(n: int) -> float:
    """For odd n. The greatest p, over the heights in the middle, at which the recurrence comes down to 0."""

    def at_wall(p: float, height: float) -> float:
        before, here = height, height - p * np.exp(height) / (n + 1) ** 2 / 2
        for _ in range(n // 2):
            before, here = here, 2 * here - before - p * np.exp(here) / (n + 1) ** 2
        return here

    return -minimize_scalar(lambda height: -brentq(at_wall, 1, 5, (height,), xtol=1e-14), (1, 1.2, 1.4)).fun


def runs(n: int) -> dict[str, Callable[[], list[float]]]:
    second = scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n), format="csr") * (n + 1) ** 2

    def traced(sparse: bool) -> list[float]:
        curve = contlib.trace(
            lambda u: second @ u[:-1] + u[-1] * np.exp(u[:-1]),
            np.zeros(n + 1),
            bounds=[(None, 5.14)] * n + [(0, 4)],
            jacobian=(lambda u: second + scipy.sparse.diags(u[-1] * np.exp(u[:-1]))) if sparse else None,
        )
        return [point.u[-1] for point in curve.points]

    def peer() -> list[float]:
        import pycont

        options = {"analyze_stability": False, "initial_directions": "increase_p", "param_min": 0.5}
        start = np.zeros(n)
        for _ in range(6):
            matrix = second + scipy.sparse.diags(0.51 * np.exp(start))
            start -= scipy.sparse.linalg.spsolve(matrix, second @ start + 0.51 * np.exp(start))
        found = pycont.arclengthContinuation(
            lambda u, p: (second @ u + p * np.exp(u)) / (n + 1) ** 2,
            start,
            0.51,
            1e-6,
            0.05 * n**0.5,
            0.01,
            2000,
            options,
            "off",
        )
        print("   ", [(event.kind, round(float(event.p), 4)) for event in found.events])
        return [float(event.p) for event in found.events if event.kind == "LP"]

    return {"sparse Jacobian": lambda: traced(True), "no Jacobian": lambda: traced(False), "pycont-lite": peer}


if __name__ == "__main__":
    runs(3)["sparse Jacobian"]()
    for n in (51, 101, 1001, 10001):
        for name, run in list(runs(n).items())[: 3 if n < 100 else 2 if n < 1000 else 1]:
            began = time.process_time()
            folds = run()
            spent, errors = time.process_time() - began, [f"{abs(p - exact_fold(n)):.0e}" for p in folds]
            print(f"n = {n}, {name}: {spent:.2f} s; error of the fold: {', '.join(errors) or 'not found'}", flush=True)
