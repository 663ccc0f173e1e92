"""How a calibration goes on and ends, for each thing that its training can report."""

import pytest

from appliance.session.events import Trained
from appliance.session.view import State
from tests.rigs.worlds import has_said, press, ready_world


def report(world, *results):
    """Returns the trainings that the session asks for."""
    asked, left = [], list(results)
    world.box._learner.train = lambda wish, _: (asked.append(wish), world.post(left.pop(0)))
    return asked


@pytest.mark.parametrize(
    ("trained", "menu", "ending"),
    [
        (Trained(None, "Good."), "home", "Good. Press Start to begin."),
        (Trained(None, "Weak.", weak=True), "home", "phone page. Press Start to begin."),
        (Trained(None, "Weak.", weak=True), "yes-no", "Weak. Press Start to begin."),
        (Trained(None, "No response.", fits=False), "home", "No response."),
        (Trained(None, "Failed.", fits=False, progress=0), "home", "kept for the workstation."),
    ],
)
def test_the_caregiver_is_told_what_to_do_next(tmp_path, trained, menu, ending):
    session = {"menu": menu, "calibration_rounds": 6, "check_every_hours": 12}
    with ready_world(tmp_path, session=session) as world:
        report(world, trained)
        world.run("calibrate")
        assert world.view.message.endswith(ending)
        press(world)
        assert world.run_until(lambda: world.view.question, 30)
        assert has_said(world, "a short check") != trained.fits


def test_a_look_that_finds_too_little_is_a_rest_and_the_calibration_goes_on(tmp_path):
    with ready_world(tmp_path) as world:
        asked = report(world, Trained(None, "", progress=0.4), Trained(None, "Good."))
        world.request("calibrate")
        assert world.run_until(lambda: asked, 200)
        cue, looked_s = world.view.cue, world.now_s
        assert world.run_until(lambda: world.view.cue not in (None, cue), 30)
        assert world.now_s - looked_s == pytest.approx(15, abs=1)
        assert (world.view.state, world.view.progress) == (State.CALIBRATING, 0.4)
        assert world.run_until(lambda: world.view.progress != 0.4, 40)
        assert world.view.progress == pytest.approx(0.4 + 0.6 / 18)
        assert [wish.last_look for wish in asked] == [False]
