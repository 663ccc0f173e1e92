"""Reads a `Lesson`, prints what was `Learnt`, and writes any model to the file that is named."""

import logging
import sys
from pathlib import Path

import msgspec

from models.box._lesson import Lesson
from models.errors import ModelError
from models.workstation._learning.lessons import learn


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
