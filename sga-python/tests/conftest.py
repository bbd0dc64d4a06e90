import numpy as np
import pytest
import sga


def swing(x, u):
    """A damped pendulum."""
    angle, rate = x
    (torque,) = u
    return [rate, 9.81 * np.sin(angle) - 0.1 * rate + torque]


def squares(x, u):
    return x @ x + u @ u


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SGA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def pendulum(own_cache):
    return sga.design(swing, squares, region=[1.8, 1.5], degree=6, input_limits=[(-25, 25)], name="pendulum")
