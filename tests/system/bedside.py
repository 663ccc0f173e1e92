"""What the people at the bedside do and see: buttons, pins, the serial line and the page."""

from functools import cached_property

from tests.system.machine import wait_for
from tests.system.phone import Phone

LINES = "/sys/devices/platform/gpio-sim.0/gpiochip0"
START, STOP, LED, LISTENING, NURSE = 5, 6, 12, 24, 25
PIN_BY_ANSWER = {"yes": 16, "no": 17}
CARD = "/var/lib/sabci/page-card.html"
LISTENS = "listening", "selecting", []


class Bedside:
    def __init__(self, machine):
        self._machine = machine
        self._last_answer = None

    @cached_property
    def phone(self):
        """With the code from the card that the installer printed."""
        code = self._machine.run(f"grep -oEm1 '(\\w{{4}}-){{3}}\\w{{4}}' {CARD}").split()[0]
        return Phone(self._machine.page_port, code)

    def connect(self, *parts):
        self._machine.run(f"/root/guest/devices.sh {' '.join(parts)}")
        if "listener" in parts:
            wait_for(lambda: self._machine.succeeds("test -e /run/listener/on"), "the listener")

    def switch_amplifier_off(self):
        self._machine.run("! systemctl -q is-active listener || systemctl stop listener")

    def press(self, pin):
        pull = f"{LINES}/sim_gpio{pin}/pull"
        self._machine.run(f"echo pull-down > {pull}; sleep 0.5; echo pull-up > {pull}")

    def is_high(self, pin):
        return self._machine.run(f"cat {LINES}/sim_gpio{pin}/value") == "1\n"

    def edges(self):
        """(time in seconds, pin, level) of the answers' and the nurse's pins, since the boot."""
        rows = map(str.split, self._machine.run("cat /run/pins").splitlines())
        return [(float(time_s), int(pin), int(level)) for time_s, pin, level in rows]

    def await_pulse(self, pin, seen):
        """The edges after the first `seen`, once this pin has risen and fallen among them."""

        def complete():
            edges = self.edges()[seen:]
            return [level for _, each, level in edges if each == pin][-2:] == [1, 0] and edges

        return wait_for(complete, f"a pulse on pin {pin}")

    def await_listening(self):
        def listens(status):
            return (status["duty"], status["state"], status["faults"]) == LISTENS

        return self.phone.await_status(listens, "the box to listen")

    def start(self):
        """Only for a box that was stopped on purpose. After a fault, nobody is there to do it."""
        self.phone.await_state("ready")
        self.press(START)
        self.await_listening()

    def stop(self):
        self.phone.status()
        self.press(STOP)
        self.phone.await_status(lambda status: status["duty"] == "off", "the end of the duty")

    def wish(self):
        """The answer that was not the last, since to go on counting a sound says nothing new."""
        self._last_answer = "no" if self._last_answer == "yes" else "yes"
        self._machine.run(f"echo {self._last_answer} > /run/wish")
        return self._last_answer

    def forget_wish(self):
        self._machine.run(": > /run/wish")

    def answer(self):
        """It must reach the serial line and its pin, and no other. Gives the pulse in seconds."""
        self.await_listening()
        wait_for(lambda: not any(map(self.is_high, (NURSE, *PIN_BY_ANSWER.values()))), "low pins")
        adapter, seen = self._machine.adapter, len(self.edges())
        adapter.forget()
        wish = self.wish()
        try:
            lines = wait_for(lambda: adapter.lines("SELECT"), f"the answer {wish}", pause_s=0.1)
        finally:
            self.forget_wish()
        assert [line[3] for line in lines] == [wish]
        rise, fall = self.await_pulse(PIN_BY_ANSWER[wish], seen)
        return fall[0] - rise[0]
