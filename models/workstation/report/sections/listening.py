"""The listening test."""

from functools import partial

import numpy as np

from models.workstation.analysis.listening.statistics import Difference, Factor, Level, Listening
from models.workstation.analysis.statistics.chance import SIGNIFICANCE
from models.workstation.report.blocks import Element, Picture, Section, Table, Text, Verdict
from models.workstation.report.figures.listening import confusion_figure, violins_figure
from models.workstation.report.wording import NOTHING, counted, ms, p_cell, p_words, percent

_GOOD, _WEAK = 0.9, 0.6
_CONFUSED_SHARE = 0.2
_LISTED = 15


def listening_verdict(listening: Listening) -> Verdict:
    overall, sounds, counts = listening.overall, listening.sounds, listening.confusion
    grade, headline = "none", "The sounds were often missed or confused"
    if overall.accuracy >= _GOOD:
        grade, headline = "good", "The sounds were told apart well"
    elif overall.accuracy >= _WEAK:
        grade, headline = "weak", "Some sounds were missed or confused"
    speed = f", after {ms(overall.response_s.mean())} ms on average" if overall.accuracy else ""
    confused = sorted(
        (
            (
                count,
                f"{sounds[cue]} was taken for {sounds[answer]} in {count} of {counts[cue].sum()}",
            )
            for (cue, answer), count in np.ndenumerate(counts[:, :-1])
            if cue != answer and count >= max(2, _CONFUSED_SHARE * counts[cue].sum())
        ),
        key=lambda item: -item[0],
    )
    sentences = [
        f"The button was pressed on the right sound in {percent(overall.accuracy)} of "
        f"{counted(overall.trials, 'trial')}{speed}. {counts[:, -1].sum()} had no press.",
        f"Confusions: {'; '.join(words for _, words in confused[:5])}."
        if confused
        else "No sound was regularly taken for another.",
    ]
    return Verdict(grade, headline, sentences)


def listening_sections(listening: Listening) -> list[Element]:
    matrix = Picture(
        "Confusion matrix",
        "Trials by the sound that was cued and the sound that was pressed on.",
        partial(confusion_figure, listening),
    )
    factors = [_factor_section(name, factor) for name, factor in listening.factors.items()]
    return [Section("Listening test", [matrix]), *factors]


def _factor_section(name: str, factor: Factor) -> Section:
    header = [name.capitalize(), "Trials", "Right", "Mean time (ms)", "SD (ms)"]
    blocks: list[Element] = [
        Table("Accuracy and response time", header, [_cells(level) for level in factor.levels])
    ]
    if any(len(level.response_s) for level in factor.levels):
        caption = "Right presses only: each dot is one, and the bar is the median."
        blocks.append(
            Picture(f"Response time by {name}", caption, partial(violins_figure, name, factor))
        )
    words = "There are too few right presses for an ANOVA of response time."
    if anova := factor.anova:
        words = (
            f"One-way ANOVA of response time: F({anova.degrees[0]}, {anova.degrees[1]}) = "
            f"{anova.f:.2f}, {p_words(anova.p_value)}."
        )
    return Section(f"By {name}", [*blocks, Text(words), *_differences(factor)])


def _cells(level: Level) -> list[str]:
    times_s = level.response_s
    mean = ms(times_s.mean()) if len(times_s) else NOTHING
    spread = ms(times_s.std(ddof=1)) if len(times_s) > 1 else NOTHING
    return [level.name, str(level.trials), percent(level.accuracy), mean, spread]


def _p_values(pair: Difference) -> tuple[float, float, float]:
    return pair.accuracy_wilcoxon_p, pair.time_wilcoxon_p, pair.time_tukey_p


def _differences(factor: Factor) -> list[Element]:
    test = "signed-rank test on listeners' means" if factor.paired else "rank-sum test on trials"
    header = ["Pair", "Accuracy: Wilcoxon p", "Time: Wilcoxon p", "Time: Tukey-Kramer p"]
    pairs = factor.differences
    rows = [[f"{pair.first} and {pair.second}", *map(p_cell, _p_values(pair))] for pair in pairs]
    note = Text(
        f"Wilcoxon's {test}, with Holm's correction for {counted(len(pairs), 'pair')}.", True
    )
    table = Table("Pairwise tests", header, rows)
    if len(pairs) <= _LISTED:
        return [table, note]
    differing = sum(any(p <= SIGNIFICANCE for p in _p_values(pair)) for pair in pairs)
    title = f"{differing} of {len(pairs)} pairs differ in at least one test"
    return [Section(title, [table, note], folded=True)]
