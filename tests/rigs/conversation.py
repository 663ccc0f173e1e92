"""Drive a dialogue with a decoder that is always sure, and right unless told otherwise."""

from appliance.simulation.intent import Answers


def answer(dialogue, slot, armed=True, confidence=0.99):
    options = dialogue.question(armed).options
    others = sum(option is not None for option in options) - 1
    posterior = [(1 - confidence) / max(others, 1) if option else 0.0 for option in options]
    posterior[slot] = confidence
    return dialogue.choose(slot, posterior, armed)


def slot_of(dialogue, label, armed=True):
    return [option and option.label for option in dialogue.question(armed).options].index(label)


def pick(dialogue, *labels, armed=True):
    return [answer(dialogue, slot_of(dialogue, label, armed), armed) for label in labels][-1]


def press(dialogue, key):
    """Press one key of the speller. Returns the slots that led there and the last outcome."""
    path = []
    while len(path) < 40:
        options = dialogue.question(True).options
        slot = next(slot for slot, option in enumerate(options) if option and key in option.reaches)
        before = dialogue.speller.draft
        path.append(slot)
        outcome = answer(dialogue, slot)
        if not dialogue.speller or dialogue.speller.draft is not before or outcome.answer:
            return path, outcome
    raise AssertionError(f"{key!r} was not reached")


def typed(dialogue, keys):
    for key in keys:
        press(dialogue, key)
    return dialogue


def converse(dialogue, intent, slip=lambda step, slot, question: slot, most_steps=2000):
    """The outcome of every step. `slip` may replace the slot that was meant."""
    outcomes = []
    while (slot := intent.wanted_slot(dialogue, question := dialogue.question(True))) is not None:
        outcomes.append(answer(dialogue, slip(len(outcomes), slot, question)))
        intent.hear(outcomes[-1])
        assert len(outcomes) < most_steps
    return outcomes


def commands_for(dialogue, item_id):
    return [
        command
        for outcome in converse(dialogue, Answers([item_id]))
        for command in outcome.commands
    ]
