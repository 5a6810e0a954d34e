"""contlib called from several of the user's threads at once."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import symengine as se
import threadpoolctl

import contlib
from contlib.integrate.events.system import system_of
from contlib.model.expressions import compiled
from contlib.support.blas import one_blas_thread
from contlib.support.kernels import announcing_compilation
from contlib.support.parallel import side_by_side

SWITCHED = "x' = a*heav(1 - x) - x; y' = 1e6*(x - y); a = 0.5"


def together(function, count=4):
    start = threading.Barrier(count)

    def run(k):
        start.wait()
        return function(k)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


@pytest.fixture
def yielding(monkeypatch):
    """Other threads get their turn in the middle of each derivative and compilation, as on a busy machine."""
    for owner, name in ((compiled.Function, "_link"), (compiled, "differentiate")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments, f=original: time.sleep(0.002) or f(*arguments))


def test_all_threads_get_the_one_compiled_function_that_is_kept(yielding):
    equations = contlib.make_model(SWITCHED)._symbolic

    def built(_):
        system = system_of(equations, True, ())
        return system, system.watch, system.function, system.derivatives.sparse[0], equations.rate_function

    assert {tuple(map(id, parts)) for parts in together(built)} == {tuple(map(id, built(0)))}


def test_higher_derivatives_built_together_keep_their_orders(yielding):
    x, one = se.Symbol("state0"), np.ones(1)
    derivatives = compiled.Derivatives([x**5], [x], [x])
    assert together(lambda k: derivatives.multilinear(one, one, *[one] * (k + 1))[0]) == [5, 20, 60, 120]


def test_sweeps_of_a_switched_stiff_model(yielding):
    model = contlib.make_model(SWITCHED)
    for sweep in together(lambda _: contlib.sweep(model, {"a": (0.2, 0.8)}, points=4, jobs=1)):
        assert [outcome.state["y"] for (outcome,) in sweep.outcomes] == pytest.approx([0.2, 0.4, 0.6, 0.8])


def blas_threads():
    return {library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"}


def test_diagrams_agree_with_one_made_alone():
    text, ranges = "x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - 0.5); K = 2", {"K": (0.5, 4)}
    alone, model = contlib.diagram(contlib.make_model(text), ranges).to_dict(), contlib.make_model(text)
    before = blas_threads()
    assert together(lambda _: contlib.diagram(model, ranges).to_dict()) == [alone] * 4
    assert blas_threads() == before


def test_blas_gets_its_threads_back_when_the_last_of_overlapping_calls_ends():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = blas_threads()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


@pytest.fixture
def compiling():
    """A thread that is held inside numba's compiler until the function that this gives is called."""
    import numba
    from numba.extending import overload

    inside, release = threading.Event(), threading.Event()

    def held():
        raise NotImplementedError

    @overload(held)
    def _():
        inside.set()
        release.wait()
        return lambda: 7

    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(numba.njit(lambda: held()))
        inside.wait()
        yield lambda: release.set() or result.result()
        release.set()


def test_a_call_may_begin_while_another_thread_compiles(compiling):
    lines = []
    with announcing_compilation(lines.append):
        assert compiling() == 7
    assert lines == []


def test_no_copy_is_forked_while_another_thread_compiles(compiling):
    with side_by_side([lambda: time.sleep(0.02) or os.getpid()] * 4, 2) as results:
        assert set(results) == {os.getpid()}


@pytest.mark.skipif(sys.platform != "linux", reason="copies are made only on Linux")
def test_an_idle_thread_does_not_stop_copies():
    with ThreadPoolExecutor(1) as idle:
        idle.submit(int).result()
        with side_by_side([lambda: time.sleep(0.05) or os.getpid()] * 8, 2) as results:
            assert len(set(results)) == 2


def test_importing_the_stiff_method_warns_of_nothing():
    command = [sys.executable, "-W", "error", "-c", "import contlib.integrate.methods.radau"]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""
