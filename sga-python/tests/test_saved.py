"""Design files, pickles and copies."""

import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sga
from conftest import squares, swing

STATES = np.random.default_rng(5).uniform(-1, 1, (40, 2))


def arm(gravity=9.81, **more):
    def dynamics(x, u, p):
        return [x[1], gravity / p["Rod Length"] * np.sin(x[0]) + u[0]]

    params = {"Rod Length": sga.Param(1, (0.8, 1.3)), "target": sga.Param(0, (-0.5, 0.5), live=True)}
    options = {"region": [0.5, 0.5], "sample_time": 0.02, "noise": [0.01, 0.1], "degree": 4}
    cost = lambda x, u, p: squares(x, u)  # noqa: E731
    return sga.design(dynamics, cost, params=params, setpoint=["target", 0], **options, **more)


@pytest.fixture(scope="module")
def original(own_cache):
    return arm()


def assert_same(controller, original):
    assert (controller.source, controller.summary) == (original.source, original.summary)
    for params in [{}, {"target": 0.3}, {"Rod Length": 1.2}]:
        assert np.array_equal(controller.at(**params).control(STATES), original.at(**params).control(STATES))
    ours, theirs = controller.regulator(), original.regulator()
    assert all(ours.step(x, target=0.2) == theirs.step(x, target=0.2) for x in 0.01 * STATES)


def test_a_saved_controller_loads_whole(original, tmp_path):
    original.save(tmp_path / "arm.design.json")
    assert_same(sga.load(tmp_path / "arm.design.json"), original)
    assert_same(arm(design=tmp_path / "arm.design.json"), original)
    with pytest.raises(sga.Refusal, match=r"(?s)stale.*`save`"):
        arm(gravity=9.8, design=tmp_path / "arm.design.json")


def test_python_and_the_command_read_each_others_files(original, tmp_path):
    def command(*words):
        line = [sys.executable, "-m", "sga", "design", "arm.rs", *words]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    source = original.source.replace("#[sga_problem(", '#[sga_problem(design = "arm.json",')
    (tmp_path / "arm.rs").write_text(source)
    original.save(tmp_path / "arm.json")
    assert json.loads(command("--json")) == original.summary
    command("--save")
    loaded = sga.load(tmp_path / "arm.json")
    assert np.array_equal(loaded.at(rod_length=1.2).trim, original.at(**{"Rod Length": 1.2}).trim)
    assert np.array_equal(loaded.control(STATES), original.control(STATES))


def test_an_unusable_file_is_refused_and_another_file_is_kept(original, tmp_path):
    path = tmp_path / "arm.json"
    with pytest.raises(sga.Refusal, match="missing"):
        sga.load(path)
    original.save(path)
    path.write_text(path.read_text()[:5000])
    with pytest.raises(sga.Refusal, match="damaged"):
        sga.load(path)
    path.write_text('{"mine": 1}')
    with pytest.raises(sga.Refusal, match="no design file"):
        original.save(path)
    assert path.read_text() == '{"mine": 1}'


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_copies_and_pickles_behave_as_the_original(original, clone):
    assert_same(clone(original), original)
    law = original.at(**{"Rod Length": 0.9})
    assert np.array_equal(clone(law).control(STATES), law.control(STATES))
    regulator = original.regulator()
    regulator.step([0.02, 0])
    twin = clone(regulator)
    first = [regulator.step(x) for x in 0.01 * STATES]
    assert [twin.step(x) for x in 0.01 * STATES] == first


def test_a_parameter_that_nothing_reads_is_warned_of():
    params = {"mass": sga.Param(1, (0.5, 2))}
    with pytest.warns(UserWarning, match="nothing reads the parameter `mass`"):
        controller = sga.design(
            lambda x, u, p: swing(x, u), lambda x, u, p: squares(x, u), region=[1, 1], degree=2, params=params
        )
    assert "Retuning" not in repr(controller)
