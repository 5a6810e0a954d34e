"""Work in other processes."""

import os
import subprocess
import sys
import time
from functools import partial

import pytest

import contlib
from contlib.explore.compiling import signatures
from contlib.explore.options import Options
from contlib.support.parallel import side_by_side

linux = pytest.mark.skipif(sys.platform != "linux", reason="copies are made only on Linux")


@linux
def test_results_come_in_order_from_several_processes_with_shared_objects_intact():
    shared = [object()]

    def task(k):
        time.sleep(0.05)
        return k, os.getpid(), shared

    with side_by_side([partial(task, k) for k in range(8)], 3, [shared]) as results:
        numbers, processes, objects = zip(*results)
    assert numbers == tuple(range(8)) and len(set(processes)) > 1 and all(item is shared for item in objects)
    for process in set(processes) - {os.getpid()}:
        with pytest.raises(ProcessLookupError):
            os.kill(process, 0)


@linux
def test_what_a_copy_dies_of_is_done_again_and_an_error_is_raised_here():
    here = os.getpid()

    def fatal(k):
        time.sleep(0.02)
        return k if os.getpid() == here else os._exit(1)

    with side_by_side([partial(fatal, k) for k in range(6)], 3) as results:
        assert list(results) == list(range(6))
    with pytest.raises(ZeroDivisionError), side_by_side([lambda: 1, lambda: 1 / 0], 2) as results:
        list(results)


SERVING = """
import os, time
from contlib.support import parallel

def task(model, k):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

parallel._can_fork = lambda: {fork}
with parallel.workers(None, 2) as mapper:
    list(mapper(task, range(2)))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("fork", [pytest.param(True, marks=linux), False])
def test_workers_end_with_a_parent_that_is_terminated(fork, tmp_path):
    command, env = [sys.executable, "-c", SERVING.format(fork=fork)], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=env) as parent:
        assert len({int(parent.stdout.readline()) for _ in range(2)}) == 2
        parent.terminate()
        # The pipe closes when the last process that holds it has ended.
        assert parent.communicate(timeout=60)[0] == b""
    assert not (fork and list(tmp_path.iterdir()))


@pytest.mark.slow
def test_a_plane_is_the_same_for_any_number_of_jobs():
    model, box = contlib.load("harvested_food_web"), {"k": (0.55, 1.2), "h1": (0.06, 0.4)}
    alone, shared = (contlib.diagram(model, box, jobs=jobs).to_dict() for jobs in (1, 3))
    assert {"cycle_fold", "period_doubling"} <= {branch["kind"] for branch in alone["branches"]}
    assert alone == shared
    with pytest.raises(contlib.InputError, match="jobs"):
        contlib.diagram(model, box, jobs=0)


def test_kernels_are_compiled_ahead_for_the_types_that_they_get():
    contlib.diagram(contlib.load("harvested_food_web"), {"k": (0.5, 2)}, jobs=1)
    assert [kernel.__name__ for kernel, signature in signatures(Options()) if signature not in kernel.signatures] == []
