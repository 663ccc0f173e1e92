"""`train`: from recordings in any form to a verdict and a model."""

import logging
import os
from collections.abc import Iterable
from typing import Any

import msgspec

from models.box.settings import Preprocessing
from models.workstation.decoders.catalogue import Estimator, find_decoder
from models.workstation.readers._opening import read_together
from models.workstation.training import trainer
from sabci._front.reading import Readable, options_from, several

_log = logging.getLogger(__name__)


def train(
    recordings: "Readable | Iterable[Readable]",
    decoder: str | Estimator | None = None,
    preprocessing: Preprocessing | None = None,
    *,
    preset: str | os.PathLike[str] | None = None,
    memd: bool = False,
    **reading: Any,
) -> trainer.Trained:
    """Fit and cross-validate a model on one listener's recordings.

    `decoder` is a name or a scikit-learn classifier. `preset` supplies its study's decoder and
    preprocessing where these are not given. `memd` measures that cleaning, and gives no model.
    """
    options, preset_name, preset_decoder, published = options_from(reading), None, "default", None
    if preset is not None:
        from appliance.presets.loader import load_preset

        loaded = load_preset(os.fspath(preset))
        preset_name, preset_decoder, published = loaded.name, loaded.decoder, loaded.published
    decoder = preset_decoder if decoder is None else decoder
    usual = find_decoder(decoder if isinstance(decoder, str) else "default").preprocessing
    cleaning = "memd" if memd else preprocessing.cleaning if preprocessing else None
    preprocessing = preprocessing or published or usual
    if preprocessing.cleaning and not cleaning:
        _log.warning("Leaving out MEMD cleaning, which the box cannot run. --memd measures it.")
    preprocessing = msgspec.structs.replace(preprocessing, cleaning=cleaning)
    read = read_together(several(recordings), options)
    return trainer.train(read, decoder, preprocessing, preset=preset_name)
