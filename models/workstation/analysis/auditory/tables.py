"""The single-epoch accuracy tables of the two six-loudspeaker studies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.workstation.analysis.auditory import contrasts
from models.workstation.analysis.auditory.contrasts import N2FR_S, N200_S, WHOLE_EPOCH_S, Contrast
from models.workstation.analysis.auditory.leave_one_out import Accuracies, Selection, leave_one_out
from models.workstation.analysis.bit_rate import bits_per_minute
from models.workstation.analysis.epochs import Epochs, Floats, Mask
from models.workstation.analysis.statistics.chance import SHUFFLES, chance_limit, shuffled_labels
from models.workstation.analysis.statistics.comparison import require_window

DRAWS = 10
MAX_FOLDS = 200  # more barely change the figure, and a long recording would take minutes

LATERAL_STUDY = "N200 and P300"
FRONT_REAR_STUDY = "N2ac and N2fr"


@dataclass(frozen=True)
class Recipe:
    """One row of a study's table."""

    study: str
    name: str
    contrast: Callable[[Epochs], Contrast]
    window_s: tuple[float, float]
    selection: Selection | None
    choices: int = 2  # what the study put into the bit-rate formula
    by_difference: bool = False  # classify the target's side from right minus left electrodes

    @property
    def part(self) -> str:
        """The contrast's name, which the rows that differ only in their features share."""
        if self.contrast is contrasts.target_contrast:
            return "Target against non-target"
        return self.name.partition(",")[0]


@dataclass(frozen=True)
class Row:
    recipe: Recipe
    epochs_a_class: int
    accuracy: float
    optimistic: float  # features chosen on all epochs, as the studies seem to have done
    chance_limit: float
    bits_per_minute: float  # the studies' convention, which no user gets; 0 unless above chance

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit


def _recipes() -> tuple[Recipe, ...]:
    target, n2apc = contrasts.target_contrast, contrasts.n2apc_contrast
    strict, loose = Selection("t-test", 0.05), Selection("t-test", 0.10)
    recipes = [
        Recipe(LATERAL_STUDY, "Whole epoch", target, WHOLE_EPOCH_S, None, 6),
        Recipe(LATERAL_STUDY, "N200 only", target, N200_S, strict, 6),
        Recipe(LATERAL_STUDY, "P300 only", target, (0.3, np.inf), strict, 6),
        Recipe(LATERAL_STUDY, "N200 and P300", target, (0.1, np.inf), strict, 6),
        Recipe(LATERAL_STUDY, "N2apc", n2apc, N200_S, loose),
        Recipe(LATERAL_STUDY, "N2apc, left or right", n2apc, N200_S, loose, by_difference=True),
    ]
    for name, contrast, window_s in (
        ("Target or not", target, (0.3, 0.5)),
        ("N2ac", contrasts.n2ac_contrast, N200_S),
        ("N2fr", contrasts.n2fr_contrast, N2FR_S),
    ):
        recipes += [
            Recipe(FRONT_REAR_STUDY, name, contrast, WHOLE_EPOCH_S, None),
            Recipe(FRONT_REAR_STUDY, name, contrast, window_s, Selection("anova", 0.2)),
            Recipe(FRONT_REAR_STUDY, name, contrast, window_s, Selection("ks", 0.2)),
        ]
    return tuple(recipes)


RECIPES = _recipes()


def classify(epochs: Epochs, recipe: Recipe, spacing_s: float, seed: int = 0) -> Row:
    """Run one row: the mean over random draws that give both classes one size."""
    contrast = recipe.contrast(epochs)
    either = contrast.first | contrast.second
    samples_uv = epochs.samples_uv[either][:, require_window(epochs, recipe.window_s)]
    features = _features(samples_uv, contrast, recipe.by_difference)
    is_first, rng = contrast.first[either], np.random.default_rng(seed)

    draws = [_draw(features, is_first, recipe.selection, rng) for _ in range(DRAWS)]
    shuffles = shuffled_labels(is_first, epochs.trial[either], SHUFFLES, rng)
    by_chance = [_draw(features, labels, recipe.selection, rng).nested for labels in shuffles]
    accuracy, optimistic = map(float, np.mean(draws, axis=0))
    limit = chance_limit(by_chance)
    rate = bits_per_minute(recipe.choices, accuracy, 60 / recipe.choices / spacing_s)
    return Row(
        recipe,
        epochs_a_class=_folds(is_first) * features.shape[1],
        accuracy=accuracy,
        optimistic=optimistic,
        chance_limit=limit,
        bits_per_minute=rate if accuracy > limit else 0.0,
    )


def _features(samples_uv: Floats, contrast: Contrast, by_difference: bool) -> Floats:
    """(epochs, 1, features), or (epochs, 2, features) with the left and the right electrodes."""
    views = [samples_uv]
    if contrast.pairs:
        left_uv = samples_uv[:, :, [pair.left for pair in contrast.pairs]]
        right_uv = samples_uv[:, :, [pair.right for pair in contrast.pairs]]
        views = [right_uv - left_uv] if by_difference else [left_uv, right_uv]
    return np.stack(views, axis=1).reshape(len(samples_uv), len(views), -1)


def _folds(is_first: Mask) -> int:
    return int(min(is_first.sum(), (~is_first).sum(), MAX_FOLDS))


def _draw(
    features: Floats, is_first: Mask, selection: Selection | None, rng: np.random.Generator
) -> Accuracies:
    first, second = (
        features[rng.choice(np.flatnonzero(members), _folds(is_first), replace=False)]
        for members in (is_first, ~is_first)
    )
    if features.shape[1] == 2:
        # An epoch gives a same-side and an other-side example, and both leave with it.
        same_side = np.stack([first[:, 0], second[:, 1]], axis=1)
        other_side = np.stack([first[:, 1], second[:, 0]], axis=1)
        return leave_one_out(same_side, other_side, selection)
    return leave_one_out(first, second, selection)
