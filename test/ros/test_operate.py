"""`lnf robot` against real nodes that are found late. The tests move its clock."""

import io
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr, redirect_stdout

import pytest

pytest.importorskip("rclpy")

from live import PATIENCE, Lab, wait_for
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from lnf_planner.cli.main import main
from lnf_planner.errors import InputError
from lnf_planner.ros.io import operate

pytestmark = pytest.mark.xdist_group("live")

ONE_ANNOUNCEMENT = 3.6  # The longest that finding a node on Fast DDS's defaults usually takes.


class Person:
    """Runs the command in a thread, on a clock that stands until it is set."""

    sleep = staticmethod(time.sleep)

    def __init__(self, pool):
        self.now, self._readings, self._pool = 0.0, 0, pool
        self.out, self.err = io.StringIO(), io.StringIO()

    def monotonic(self):
        self._readings += 1
        return self.now

    def type(self, *words):
        def run():
            with redirect_stdout(self.out), redirect_stderr(self.err):
                return main(["robot", *words])

        self._command = self._pool.submit(run)
        self.wait_until(0.0)

    def await_probe(self):
        wait_for(lambda: self.out.getvalue() == "sending to /probe\n", "it to name the probe")

    def wait_until(self, seconds):
        self.now, seen = seconds, self._readings
        wait_for(lambda: self._readings > seen + 5 or self._command.done(), "it to read the clock")
        assert not self._command.done()

    def status(self, hurry=True):
        def done():
            self.now += hurry
            return self._command.done()

        wait_for(done, "the command to end")
        return self._command.result(PATIENCE)


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as lab:
        yield lab


@pytest.fixture
def person(lab, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(lab.domain))
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(operate, "time", person := Person(pool))
        yield person
        person.status()


def listen(lab):
    return lab.collect(Bool, "/estop", convert=lambda message: message.data)


@pytest.mark.parametrize(("word", "value"), [("stop", True), ("release", False)])
def test_the_only_listener_is_found_after_a_lost_announcement(lab, person, word, value):
    person.type(word)
    person.wait_until(2 * ONE_ANNOUNCEMENT)
    assert "so far no node listens to /estop" in person.err.getvalue()
    heard = listen(lab)
    person.await_probe()
    person.wait_until(2 * ONE_ANNOUNCEMENT + 1)
    assert set(wait_for(lambda: heard[:], "the message")) == {value}
    assert person.status() == 0


def test_the_first_listener_does_not_end_the_search_for_the_others(lab, person):
    first = listen(lab)
    person.type("stop")
    wait_for(lambda: first, "the stop")
    person.await_probe()
    person.wait_until(ONE_ANNOUNCEMENT)
    second = listen(lab)
    assert all(wait_for(lambda: second[:], "the stop, for the late one"))
    assert person.status() == 0
    assert person.out.getvalue() == "sending to /probe\nemergency stop engaged\n"


def test_a_release_does_not_undo_a_stop_that_comes_meanwhile(lab, person):
    heard = listen(lab)
    person.type("release")
    person.await_probe()
    wait_for(lambda: heard, "the release")
    other = lab.publisher(Bool, "/estop", listeners=2)
    # Best effort may lose a stop, so send many. The Trues that follow them are the command's.
    wait_for(lambda: other.publish(Bool(data=True)) or sum(heard) > 100, "our stops")
    seen = len(heard)
    wait_for(lambda: heard[seen:][-10:] == [True] * 10, "it to repeat the stop")
    assert person.status() == 1
    assert "someone sent a stop meanwhile" in person.out.getvalue()


@pytest.mark.parametrize(
    ("words", "lack"),
    [
        ("stop", "no node listens to /estop"),
        ("release", "no node listens to /estop"),
        ("disable dog", "no bridge offers /dog/enable"),
    ],
)
def test_an_empty_domain_is_named(lab, person, words, lack):
    person.type(*words.split())
    assert person.status() == 2
    assert person.err.getvalue().endswith(f"lnf: {lack} in ROS domain {lab.domain}\n")
    assert not person.out.getvalue()


def test_with_no_domain_set_the_error_says_how_to_reach_a_simulation(monkeypatch):
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    monkeypatch.setattr(operate, "_SEARCH_SECONDS", 0.0)
    with pytest.raises(InputError, match="domain 0; to reach a simulation, set the ROS_DOMAIN_ID"):
        operate._search(lambda: False, "nobody listens")


def test_a_bridge_that_is_found_late_and_drops_an_answer_is_asked_again(lab, person):
    person.type("disable", "dog")
    person.wait_until(2 * ONE_ANNOUNCEMENT)
    asked = []

    def answer(request, response):
        asked.append(request.data)
        return SetBool.Response(success=True, message="disabled")

    def drop_the_first():
        service = lab.node.create_service(SetBool, "/dog/enable", answer)
        send = service.send_response
        service.send_response = lambda *reply: len(asked) > 1 and send(*reply)

    lab.call(drop_the_first)
    assert person.status(hurry=False) == 0
    assert len(asked) >= 2 and not any(asked)
    assert person.out.getvalue() == "dog: disabled\n"
