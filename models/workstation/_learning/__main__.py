"""Reads a `Lesson`, prints what was `Learnt`, and writes any model to the file that is named."""

import logging
import sys
from pathlib import Path

import msgspec

from models.box._listener.lesson import Learnt, Lesson
from models.errors import ModelError
from models.workstation._learning.repair import after_check


def learn(lesson: Lesson) -> tuple[Learnt, bytes | None]:
    if lesson.occasion == "repair":
        return after_check(lesson)
    # These are slow to load, and a listener waits for the repair.
    from models.workstation._learning.lessons import after_calibration, at_rest

    return (after_calibration if lesson.occasion == "calibration" else at_rest)(lesson)


def main() -> None:
    logging.basicConfig(format="%(message)s")
    try:
        learnt, content = learn(msgspec.json.decode(sys.stdin.buffer.read(), type=Lesson))
    except ModelError as error:
        sys.exit(str(error))
    if content is not None:
        Path(sys.argv[1]).write_bytes(content)
    sys.stdout.buffer.write(msgspec.json.encode(learnt))


if __name__ == "__main__":
    main()
