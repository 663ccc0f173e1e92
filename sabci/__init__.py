"""A boxed auditory brain-computer interface. See docs/researcher/python.md.

Each name is loaded when it is first used, so importing this costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sabci._errors import SabciError

if TYPE_CHECKING:
    from models.box.files.recording import Recording
    from models.box.model import Model
    from models.box.settings import Preprocessing, StoppingRule
    from models.workstation.decoders.matched_filter import MatchedFilter
    from models.workstation.decoders.naive_bayes import SelectedNaiveBayes
    from models.workstation.decoders.stepwise import StepwiseLDA
    from sabci._front.client import Client
    from sabci._front.reading import read_recording
    from sabci._front.reporting import Report, report
    from sabci._front.scoring import load_model, replay, score
    from sabci._front.training import train

__all__ = [
    "Client",
    "MatchedFilter",
    "Model",
    "Preprocessing",
    "Recording",
    "Report",
    "SabciError",
    "SelectedNaiveBayes",
    "StepwiseLDA",
    "StoppingRule",
    "load_model",
    "read_recording",
    "replay",
    "report",
    "score",
    "train",
]

_NAMES_BY_MODULE = {
    "models.box.files.recording": ["Recording"],
    "models.box.model": ["Model"],
    "models.box.settings": ["Preprocessing", "StoppingRule"],
    "models.workstation.decoders.matched_filter": ["MatchedFilter"],
    "models.workstation.decoders.naive_bayes": ["SelectedNaiveBayes"],
    "models.workstation.decoders.stepwise": ["StepwiseLDA"],
    "sabci._front.client": ["Client"],
    "sabci._front.reading": ["read_recording"],
    "sabci._front.reporting": ["Report", "report"],
    "sabci._front.scoring": ["load_model", "replay", "score"],
    "sabci._front.training": ["train"],
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'sabci' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
