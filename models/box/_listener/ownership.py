"""Whose model it is, and which sounds it learnt."""

import re
from collections.abc import Collection, Iterable

from models.box.model import Model
from sabci._text import tr

_SUBJECT = re.compile(r"sub-([A-Za-z0-9]+)_")


def listeners_in(file_names: Iterable[str]) -> tuple[str, ...]:
    """The codes that BIDS file names hold. Like BIDS, it takes no notice of their case."""
    codes = (found[1] for name in file_names if (found := _SUBJECT.match(name)))
    return tuple({code.casefold(): code for code in codes}.values())


def listeners_of(model: Model) -> tuple[str, ...]:
    """Empty if unknown. A model without the field still names its recordings."""
    provenance = model.metadata.provenance
    return provenance.listeners or listeners_in(provenance.recordings)


def mismatch(
    model: Model, listener_code: str, preset_name: str | None, sound_names: Collection[str]
) -> str | None:
    """Why the model may not suit this listener with these sounds. The unknown is no mismatch."""
    listeners = listeners_of(model)
    if any(code.casefold() != listener_code.casefold() for code in listeners):
        return tr(
            "The model was trained on listener {theirs}, but this is listener {ours}.",
            theirs=", ".join(listeners),
            ours=listener_code,
        )
    if model.preset and preset_name and model.preset.casefold() != preset_name.casefold():
        return tr(
            "The model was trained with the sounds of {theirs}, but the box plays {ours}.",
            theirs=model.preset,
            ours=preset_name,
        )
    heard = model.metadata.provenance.stimuli or model.metadata.sounds
    if heard and (unheard := [name for name in sound_names if name not in heard]):
        return tr("The model was trained without these sounds: {names}.", names=", ".join(unheard))
    return None
