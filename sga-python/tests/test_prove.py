"""`Controller.prove`."""

import os
import signal

import numpy as np
import pytest
import sga
from conftest import squares, swing


def test_a_whole_proof_goes_into_all_that_the_controller_writes(tmp_path):
    controller = sga.design(swing, squares, region=[1, 1], sample_time=0.05, degree=4, name="arm")
    assert "proof" not in controller.summary
    proof = controller.prove()
    assert proof and proof.proved == 1 and proof.counterexample is None
    assert "every start in the region" in repr(proof) and "every start in the region" in repr(controller)
    controller.save(tmp_path / "arm.design.json")
    assert sga.load(tmp_path / "arm.design.json").summary["proof"]["assumptions"] == proof.assumptions
    controller.generate("c", tmp_path)
    assert "Proof: every start" in (tmp_path / "arm.h").read_text()


def test_a_counterexample_can_be_replayed():
    def step(x, u):
        return [np.where(abs(x[0] - 0.637) < 5e-8, x[0], 1.1 * x[0] + u[0])]

    controller = sga.design(next_state=step, cost=squares, region=[1], degree=2)
    proof = controller.prove()
    assert not proof and proof.proved == 0.9999
    found = proof.counterexample
    assert controller.simulate([0.6]).fate == "settled"
    with pytest.warns(UserWarning, match="does not reach"):
        assert controller.simulate(found["state"], true=found["params"]).fate != "settled"


def test_ctrl_c_gives_the_share_so_far():
    def dynamics(x, u):
        gap = x[0] + x[1] - 0.637
        return [x[1], u[0] + np.where(abs(gap) < 5e-10, 1 / gap, 0)]

    sent = []

    def interrupt(step):
        if "%" in step and not sent:
            sent.append(step)
            os.kill(os.getpid(), signal.SIGINT)

    controller = sga.design(dynamics, squares, region=[1, 1], sample_time=0.1, degree=2)
    proof = controller.prove(600, progress=interrupt)
    assert proof.ending == "interrupted" and 0 < proof.proved < 1


def test_what_cannot_be_treated_is_refused():
    controller = sga.design(swing, squares, region=[0.5, 0.5], sample_time=0.02, noise=[0.01, 0.1], degree=2)
    with pytest.raises(sga.Refusal, match="unbounded noise"):
        controller.prove()
    with pytest.raises(sga.Refusal, match="must be positive"):
        controller.prove(0)
