"""A sweep that release 0.1 left halfway is resumed. results/test_saving.py has its saved diagrams."""

import shutil
from pathlib import Path

import pytest

import contlib

DATA = Path(__file__).parent / "data"
#: The predator invades at K = 1, and the Hopf point is at K = 3.
ROSENZWEIG = "x' = x*(1 - x/K - y/(1 + x)); y' = y*(x/(1 + x) - d); K = 2; d = 0.5"


def test_an_old_checkpoint_is_resumed(tmp_path):
    path, said = shutil.copy(DATA / "version1_sweep.jsonl", tmp_path), []
    model = contlib.make_model(ROSENZWEIG).nonnegative()
    sweep = contlib.sweep(model, {"K": (1.5, 5)}, points=10, jobs=1, checkpoint=path, progress=said.append)
    assert said[0] == "Resuming: 5 of 10 runs were saved"
    assert sweep.classes.tolist() == ["steady"] * 4 + ["period 1"] * 6
    assert len(Path(path).read_text().split("\n[")) == 1 + 10
    with pytest.raises(contlib.InputError, match="another sweep"):
        contlib.sweep(model.with_parameters(d=0.4), {"K": (1.5, 5)}, points=10, jobs=1, checkpoint=path)
