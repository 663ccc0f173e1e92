"""Spelling speed with and without the language model, for the default virtual listener. Simulated.

Every sentence is a fresh session, from Start until the sentence has been spoken, with no words
learnt. None of the sentences was used to choose the speller's layout or constants.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np

from appliance.simulation.demo import Conversation
from tests.rigs.worlds import DEFAULT, ready_world, trained_model

SENTENCES = (
    "could you close the curtains",
    "my mouth is very dry",
    "what is the weather like",
    "i need my glasses",
    "please read me the news",
    "the blanket has slipped off",
    "who is coming tomorrow",
    "i feel much better today",
    "don't forget to feed the cat",
    "ask ingrid about the tickets",
    "that was a lovely song",
    "leave the door open tonight",
)
PEOPLE = 3


def spell(number, preset, predict_text):
    sentence = SENTENCES[number]
    model = trained_model(preset, DEFAULT, number % PEOPLE)
    session = {"preset": preset, "menu": "speller", "predict_text": predict_text}
    with (
        tempfile.TemporaryDirectory() as folder,
        ready_world(
            Path(folder),
            session=session | {"record_use": False},
            model=model,
            traits=DEFAULT,
            seed=1000 + number,
        ) as world,
    ):
        conversation = Conversation(world, text=sentence)
        conversation.run()
        spoken = [message["text"] for message in world.messages if message["event"] == "selection"]
        return conversation, spoken == [sentence], world.setup.model.describe()["auc"]


def measure(preset, count, predict_text):
    results = [spell(number, preset, predict_text) for number in range(count)]
    conversations, right, aucs = zip(*results, strict=True)
    characters = np.array([len(one.text) for one in conversations])
    minutes = np.array([one.seconds / 60 for one in conversations])
    steps = [pair for one in conversations for pair in zip(one.intended, one.selected, strict=True)]
    wrong = sum(got not in (wanted, None) for wanted, got in steps)
    rate = characters.sum() / minutes.sum()
    print(
        f"| {'language model' if predict_text else 'uniform'} | {np.mean(aucs):.2f} "
        f"| {sum(right)} of {count} | {len(steps) / characters.sum():.2f} "
        f"| {wrong / len(steps):.1%} | {rate:.2f} | {min(characters / minutes):.2f} |",
        flush=True,
    )
    return rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset")
    parser.add_argument("--sentences", type=int, choices=range(1, len(SENTENCES) + 1), default=4)
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # each Start names the unwired switch
    print(
        "| Prior | AUC | Spoken right | Trials a character | Wrong steps "
        "| Characters a minute | Slowest sentence |\n" + "|---" * 7 + "|"
    )
    with_model, without = (measure(options.preset, options.sentences, on) for on in (True, False))
    print(f"\nThe language model makes spelling {with_model / without:.1f} times as fast.")


if __name__ == "__main__":
    main()
