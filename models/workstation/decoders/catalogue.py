"""The decoders that `sabci train --decoder` offers, and the features that each is given."""

import difflib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from models.box.settings import Preprocessing
from models.errors import ModelError
from models.workstation.decoders.matched_filter import MatchedFilter
from models.workstation.decoders.naive_bayes import SelectedNaiveBayes
from models.workstation.decoders.stepwise import StepwiseLDA

Estimator = Any  # scikit-learn has no types


@dataclass(frozen=True)
class FeatureShape:
    """A feature vector is one bin after another, each with `components` values."""

    components: int
    bin_s: float
    first_s: float


@dataclass(frozen=True)
class Decoder:
    """`bin_samples` maps the rate to a bin's width. `robust` features are whitened and damped."""

    name: str
    make: Callable[[FeatureShape], Estimator]
    bin_samples: Callable[[float], float] = lambda rate_hz: rate_hz / 20
    robust: bool = False
    preprocessing: Preprocessing = Preprocessing()  # noqa: RUF009 - it is frozen


def _naive_bayes(name: str, test: str, alpha: float) -> Decoder:
    # The studies used every sample at 256 Hz.
    return Decoder(
        name, lambda _: SelectedNaiveBayes(test, alpha), lambda rate_hz: round(rate_hz / 256)
    )


DECODERS = {
    decoder.name: decoder
    for decoder in (
        Decoder(
            "default",
            lambda layout: MatchedFilter(layout.components, layout.bin_s, layout.first_s),
            lambda rate_hz: rate_hz / 40,
            robust=True,
            preprocessing=Preprocessing(
                lowpass_hz=20, filter_order=4, highpass_order=1, epoch_s=(-0.2, 0.8)
            ),
        ),
        Decoder("lda", lambda _: LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
        Decoder("swlda", lambda _: StepwiseLDA(), lambda rate_hz: math.ceil(rate_hz / 20)),
        _naive_bayes("naive-bayes", "t", 0.05),
        _naive_bayes("naive-bayes-anova", "anova", 0.2),
        _naive_bayes("naive-bayes-ks", "ks", 0.2),
    )
}


def find_decoder(name: str) -> Decoder:
    if name not in DECODERS:
        nearest = difflib.get_close_matches(name, DECODERS, n=1)
        hint = f"Did you mean {nearest[0]}? " if nearest else ""
        raise ModelError(f"There is no decoder {name!r}. {hint}Choose from {', '.join(DECODERS)}.")
    return DECODERS[name]
