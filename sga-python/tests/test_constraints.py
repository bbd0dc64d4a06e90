"""Constraints, rate limits, soft limits and quaternions from Python."""

import numpy as np
import pytest
import sga


def currents(**options):
    return sga.design(
        lambda x, u: [u[0] - x[0], u[1] - x[1]],
        lambda x, u: x @ x + 0.1 * u @ u,
        region=[1, 1],
        inputs=2,
        sample_time=0.1,
        progress=False,
        **options,
    )


def test_a_circle_and_a_rate_hold_from_any_state():
    controller = currents(
        constraints=lambda x, u: [np.hypot(u[0], u[1]) <= 4],
        rate_limits=[(-30, 30), None],
        state_limits=[sga.soft((-2, 2), 10), None],
    )
    assert "soft(-2.0..=2.0, 10.0)" in controller.source and controller.setpoint.shape == (2,)
    states = np.random.default_rng(0).normal(0, 30, (200, 2))
    inputs = controller.control(states, [0.5, 0])
    assert 3.99 < np.hypot(*inputs.T).max() <= 4 and 2.99 < np.abs(inputs[:, 0] - 0.5).max() <= 3
    assert controller.simulate([1, -1]).state.shape[1] == 2
    with pytest.raises(sga.Refusal, match="needs `last`"):
        controller.control([0, 0])


def test_an_entry_that_is_no_comparison_is_refused():
    with pytest.raises(sga.Refusal, match=r"`constraints\[0\]` is no comparison"):
        currents(constraints=lambda x, u: [4 - u[0]])


def test_a_quaternion_may_have_either_sign():
    def rates(q, w):
        return 0.5 * np.concatenate([[-q[1:] @ w], q[0] * w + np.cross(q[1:], w)])

    controller = sga.design(
        rates,
        lambda q, w: q @ q + w @ w,
        region=[0.1, 0.2, 0.2, 0.2],
        inputs=3,
        quaternion=[0, 1, 2, 3],
        degree=2,
        progress=False,
    )
    q = np.array([np.cos(0.01), np.sin(0.01), 0, 0])
    assert controller.control(-q) == pytest.approx([-0.01, 0, 0], abs=1e-5)
