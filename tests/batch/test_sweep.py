"""Sweeps: against continuation and closed forms, in parallel, and resumed."""

import os
import signal

import numpy as np
import pytest

import contlib
from contlib import InputError, make_model, sweep
from contlib.batch import plan
from contlib.support import parallel
from contlib.support.files import guarding

WEB = contlib.load("harvested_food_web")
# Bistable for |a| < 2/sqrt(27) = 0.385.
SWITCH = make_model({"x": "a + b*x - x^3"}, {"x": -1}, {"a": 0, "b": 1})
CHAOS = {"model": WEB, "ranges": {"k": (0.15, 0.6)}, "points": 20, "effort": 0.3}


@pytest.fixture(scope="module")
def serial():
    result = sweep(**CHAOS, jobs=1)
    assert "chaotic" in result.classes
    return result.to_dict()


def test_doublings_fall_where_continuation_puts_them():
    doublings = [p.at["k"] for p in contlib.diagram(WEB, {"k": (0.2, 3)}).points("period_doubling")]
    doublings.sort(reverse=True)
    assert doublings == pytest.approx([0.531002, 0.257415, 0.208332], abs=1e-6)
    for n, k in enumerate(doublings):
        result = sweep(WEB, {"k": (0.995 * k, 1.005 * k)}, points=2, jobs=1)
        assert result.classes.tolist() == [f"period {2 ** (n + 1)}", f"period {2**n}"]


@pytest.mark.parametrize(("offset", "expected"), [(-1e-4, "period 2"), (1e-4, "period 1")])
def test_a_slow_approach_beside_a_doubling_is_decided(offset, expected):
    result = sweep(WEB, {"k": (0.531002 + offset, 1)}, points=2, jobs=1)
    assert result.classes[0] == expected and not result.warnings


def test_extrema_agree_with_collocation():
    cycles = contlib.diagram(WEB, {"k": (1, 3)}, marks=[("k", 1.2)]).points("marked")
    (cycle,) = [p for p in cycles if p.period and p.unstable == 0]
    (found,) = sweep(WEB, {"k": (1.2, 1.3)}, points=2, jobs=1).at(k=1.2)
    assert found.period == pytest.approx(cycle.period, rel=1e-5)
    for name in WEB.variable_names:
        ends = [found.minima[name].min(), found.maxima[name].max()]
        assert ends == pytest.approx([cycle.min[name], cycle.max[name]], rel=1e-4)


@pytest.mark.parametrize("options", [{"hysteresis": True}, {"starts": [{"x": -2}, {"x": 2}]}])
def test_coexisting_attractors(options):
    result = sweep(SWITCH, {"a": (-1, 1)}, points=41, jobs=1, **options)
    for a, found in zip(result.values["a"], result.outcomes):
        roots = np.roots([-1, 0, 1, a])
        stable = sorted(x.real for x in roots if x.imag == 0 and 3 * x.real**2 > 1)
        assert [o.state["x"] for o in found] == pytest.approx(stable)
        assert [o.exponent for o in found] == pytest.approx([1 - 3 * x**2 for x in stable])
        assert sum(len(o.runs) for o in found) == 2


def test_going_up_and_down_lets_a_lost_species_return():
    model = make_model({"x": "x*(r - x)"}, {"x": 1}, {"r": 1})
    result = sweep(model, {"r": (-1, 1)}, points=6, hysteresis=True, jobs=1)
    assert [o.state["x"] for (o,) in result.outcomes] == pytest.approx([0, 0, 0, 0.2, 0.6, 1])


def test_a_start_on_an_unstable_equilibrium_leaves_it():
    hutchinson = make_model({"N": "N*(1 - N(t - tau))"}, {"N": 1}, {"tau": 1})
    result = sweep(hutchinson, {"tau": (0, 2)}, points=5, jobs=1)
    assert result.classes.tolist() == ["steady"] * 4 + ["period 1"]


def test_a_map_has_the_second_parameter_down_its_rows():
    rates = {"x": "x*(a - b - x^2 - y^2) - y", "y": "y*(a - b - x^2 - y^2) + x"}
    model = make_model(rates, {"x": 0, "y": 0}, {"a": 0, "b": 0})
    result = sweep(model, {"a": (0, 1), "b": (0.1, 0.9)}, points=(5, 2), jobs=1)
    growth = result.values["a"] - result.values["b"][:, None]
    assert (result.classes == np.where(growth > 0, "period 1", "steady")).all()
    assert result.exponents == pytest.approx(np.minimum(growth, 0))
    assert result.at(a=0.74, b=0)[0].maxima["x"] == pytest.approx([0.65**0.5])


def test_a_blow_up_marks_its_own_value_only():
    result = sweep(make_model({"x": "a + x^2"}, {"x": 0}, {"a": 1}), {"a": (-3, 1)}, points=3, jobs=1)
    assert result.classes.tolist() == ["steady", "steady", "failed"]
    assert "failed at a = 1: the solution blows up at t = 1.570796" in result.warnings[0].message


def test_two_jobs_give_identical_results(serial):
    assert sweep(**CHAOS, jobs=2).to_dict() == serial


@pytest.mark.slow
def test_joblibs_processes_give_identical_results(serial, monkeypatch):
    monkeypatch.setattr(parallel, "_can_fork", lambda: False)
    assert sweep(**CHAOS, jobs=2).to_dict() == serial


def test_stiff_runs_in_two_jobs():
    model = make_model({"x": "a - x", "y": "1e6*(x - y)"}, {"x": 0, "y": 0}, {"a": 1})
    result = sweep(model, {"a": (1, 2)}, points=10, jobs=2)
    assert [o.state["y"] for (o,) in result.outcomes] == pytest.approx(result.values["a"])


@pytest.mark.slow
def test_a_dask_cluster_gives_identical_results(serial):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        address = cluster.scheduler_address
        assert sweep(**CHAOS, cluster=address).to_dict() == serial
        assert cluster.scheduler.n_tasks >= 3


def _interrupt(line):
    raise KeyboardInterrupt


@pytest.mark.parametrize("hysteresis", [False, True])
def test_an_interrupted_sweep_goes_on_where_it_stopped(tmp_path, monkeypatch, hysteresis):
    options = CHAOS | {"jobs": 1, "hysteresis": hysteresis}
    whole, path = sweep(**options), tmp_path / "saved"
    part = sweep(**options, checkpoint=path, progress=_interrupt)
    finished = sum(map(len, part.outcomes))
    assert not part.complete and 0 < finished < 20 and "interrupted" in part.warnings[0].message
    path.write_bytes(path.read_bytes()[:-10])  # as a kill in the middle of a write would leave it
    runs, classify = [], plan.classify
    monkeypatch.setattr(plan, "classify", lambda *arguments: runs.append(1) or classify(*arguments))
    assert sweep(**options, checkpoint=path).to_dict() == whole.to_dict()
    assert len(runs) == 20 * (1 + hysteresis) - finished + 1


def test_a_killed_worker_loses_only_what_was_running(tmp_path, monkeypatch):
    import multiprocessing

    options, killed = {"model": WEB, "ranges": {"k": (0.3, 1.5)}, "points": 160, "jobs": 2}, []

    monkeypatch.setattr(parallel, "_can_fork", lambda: False)

    def kill_a_worker(line):
        if not killed:
            killed.append(next(p.pid for p in multiprocessing.active_children() if "Loky" in p.name))
            os.kill(killed[0], signal.SIGTERM)

    with guarding() as guard:
        part = sweep(**options, checkpoint=tmp_path / "saved", progress=kill_a_worker)
    assert guard.stopped == 1
    assert not part.complete and "worker process was lost" in part.warnings[0].message
    lines = []
    whole = sweep(**options | {"jobs": 1}, checkpoint=tmp_path / "saved", progress=lines.append)
    assert whole.complete and lines[0] == f"Resuming: {sum(map(len, part.outcomes))} of 160 runs were saved"


def test_a_checkpoint_is_never_mixed_up_or_written_over_another_file(tmp_path):
    sweep(SWITCH, {"a": (1, 2)}, points=2, checkpoint=tmp_path / "saved")
    with pytest.raises(InputError, match="belongs to another sweep"):
        sweep(SWITCH.with_parameters(b=2), {"a": (1, 2)}, points=2, checkpoint=tmp_path / "saved")
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="is not a checkpoint"):
        sweep(SWITCH, {"a": (1, 2)}, points=2, checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"ranges": {"a": (0, 1), "b": (0, 1)}, "points": 10**6},
            r"1,000,000 by 1,000,000 points .* about 2.28e\+06 GB",
        ),
        ({"ranges": {"x": (0, 1)}}, "is a variable"),
        ({"ranges": {"a": None}}, "has no range"),
        ({"ranges": {"A": (0, 1)}}, "did you mean 'a'"),
        ({"ranges": {"a": (0, np.inf)}}, "must be a finite number, not inf"),
        ({"points": 1}, "at least 2"),
        ({"points": (3, 4)}, "one number of points"),
        ({"starts": [{"a": 1}]}, "is a parameter"),
        ({"starts": {"x": 1}}, "a list of mappings"),
        ({"starts": 2, "hysteresis": True}, "takes one start"),
        ({"jobs": 0}, "jobs must be"),
        ({"effort": 0}, "effort must be above zero"),
        ({"model": contlib.load("delayed_fear_chain"), "ranges": {"tau": (-1, 1)}}, "a delay is -1 at tau = -1"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        sweep(**{"model": SWITCH, "ranges": {"a": (0, 1)}} | options)


def test_a_checkpoint_that_cannot_be_written_costs_no_result(tmp_path, monkeypatch):
    def full(self, finished):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("contlib.batch.checkpoint.Checkpoint.add", full)
    decay = contlib.make_model("x' = a - x; a = 1")
    found = contlib.sweep(decay, {"a": (1, 2)}, points=3, jobs=1, checkpoint=tmp_path / "part.jsonl")
    assert [w.kind for w in found.warnings] == ["checkpoint"]
    assert [outcome.state["x"] for (outcome,) in found.outcomes] == pytest.approx([1, 1.5, 2])
