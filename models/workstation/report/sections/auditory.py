"""The auditory studies' tables, for one person and for several."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from models.workstation.analysis.auditory.latency import Latencies
from models.workstation.analysis.auditory.rounds import RoundsCurve
from models.workstation.analysis.auditory.tables import RECIPES, Recipe, Row
from models.workstation.analysis.epochs import MIN_EPOCHS
from models.workstation.analysis.statistics.chance import SIGNIFICANCE
from models.workstation.analysis.statistics.maps import TEST_NAMES
from models.workstation.analysis.study import Analysis
from models.workstation.report.blocks import Cell, Element, Picture, Section, Strong, Table, Text
from models.workstation.report.figures.performance import latency_figure, rounds_figure
from models.workstation.report.wording import (
    NOTHING,
    _bit_rate,
    accuracy_cell,
    microvolts,
    ms,
    p_words,
    percent,
    span_ms,
)

_STUDIES = tuple(dict.fromkeys(recipe.study for recipe in RECIPES))
_TABLE_NOTE = Text(
    "Naive Bayes on single epochs, classes of equal size, leave-one-out, with the samples chosen "
    "inside each fold (KS is the Kolmogorov-Smirnov test). "
    "Chance is 50 %; bold passes what shuffled labels reach one time in twenty. "
    "The optimistic figure chooses the samples on all epochs first, and overstates accuracy. "
    "Bit rates put this two-class accuracy into the formula with N choices, as the studies did. "
    "No user gets that rate, and none is given for a result that could be chance.",
    aside=True,
)


def tables_section(rows: Sequence[Row]) -> Section:
    header = ["Contrast", "Samples used", "Per class", "Accuracy", "Chance up to", "Optimistic"]
    tables = [
        Table(f"The {study} study's table", [*header, "N", "Bit/min"], cells, word_columns=2)
        for study in _STUDIES
        if (cells := [_cells(row) for row in rows if row.recipe.study == study])
    ]
    return Section("Single-epoch accuracy", [*tables, _TABLE_NOTE])


def people_tables(people: Sequence[Analysis]) -> list[Element]:
    """A row for each person, as the studies print them."""
    tables: list[Element] = []
    by_person = [{row.recipe: row for row in each.rows} for each in people]
    for study in _STUDIES:
        recipes = [r for r in RECIPES if r.study == study and any(r in rows for rows in by_person)]
        if not recipes:
            continue
        body: list[list[Cell]] = []
        for each, rows in zip(people, by_person, strict=True):
            body.append([each.person])
            for row in map(rows.get, recipes):
                body[-1].append(accuracy_cell(row.accuracy, row.chance_limit) if row else NOTHING)
        columns = [[rows[recipe] for rows in by_person if recipe in rows] for recipe in recipes]
        means = [
            np.mean([(row.accuracy, row.optimistic, row.bits_per_minute) for row in column], axis=0)
            for column in columns
        ]
        body.append(["Mean", *(percent(mean[0]) for mean in means)])
        body.append(["Mean, optimistic", *(percent(mean[1]) for mean in means)])
        body.append(["Mean bit/min", *(_bit_rate(mean[2]) for mean in means)])
        names = [recipe.name for recipe in recipes]
        if len(set(names)) < len(names):
            names = [f"{recipe.name}: {_test_name(recipe)}" for recipe in recipes]
        tables.append(Table(f"The {study} study's table", ["Person", *names], body))
    return [Section("Single-epoch accuracy", [*tables, _TABLE_NOTE])] if tables else []


def rounds_section(curves: Sequence[RoundsCurve], published_rounds: int | None) -> Section:
    picture = Picture(
        "Accuracy and bit rate against rounds",
        f"One of {curves[0].choices}, by the highest summed score, from decoders that had not seen "
        "the trial. Bands are 95 % intervals. In daily use the box fixes no number of rounds: it "
        "stops when it is sure, and gives no answer when it is not. An accuracy that could be "
        "chance gets no bit rate.",
        partial(rounds_figure, {curve.decoder: curve for curve in curves}),
    )
    header = ["Rounds", "Selections", "Seconds"]
    for curve in curves:
        header += [f"Right: {curve.decoder}", "Bit/min", "Without pauses"]
    rows = []
    for points in zip(*(curve.points for curve in curves), strict=True):
        rounds = points[0].rounds
        row: list[Cell] = [
            Strong(f"{rounds} (published)") if rounds == published_rounds else str(rounds)
        ]
        row += [str(points[0].selections), f"{points[0].seconds:.1f}"]
        for point in points:
            rates = point.bits_per_minute, point.bits_per_minute_unpaused
            row += [percent(point.accuracy), *map(_bit_rate, rates)]
        rows.append(row)
    caption = f"By decoder, with the recording's mean pause of {curves[0].pause_s:.1f} s a trial"
    return Section("Accuracy by rounds", [picture, Table(caption, header, rows)])


def people_rounds(people: Sequence[Analysis]) -> list[Element]:
    """With the study's own decoder where it has one."""
    people = [each for each in people if each.curves]
    if not people:
        return []
    curves = {each.person: each.curves[-1] for each in people}
    most = max(len(curve.points) for curve in curves.values())
    shown = sorted({1, 2, 3, 5, 10, 15, people[0].study.rounds or 1} & set(range(most + 1)))
    rows = []
    for person, curve in curves.items():
        cells = {
            p.rounds: f"{percent(p.accuracy)} ({_bit_rate(p.bits_per_minute)})"
            for p in curve.points
        }
        rows.append([person, curve.decoder, *(cells.get(rounds, NOTHING) for rounds in shown)])
    picture = Picture(
        "Accuracy and bit rate against rounds",
        "A line for each person, from decoders that had not seen the trial.",
        partial(rounds_figure, curves),
    )
    header = ["Person", "Decoder", *map(str, shown)]
    table = Table("Right selections (and bit/min) by rounds", header, rows, word_columns=2)
    return [Section("Accuracy by rounds", [picture, table])]


def latency_section(latencies: Latencies, inverted: bool = False) -> Section:
    turned = " The waves were upside down, and are turned over here." * inverted
    finding = (
        "The P300's latency differs by stimulus"
        if latencies.p_value <= SIGNIFICANCE
        else "The latencies differ by no more than chance would give"
    )
    rows = [
        [p.stimulus, str(p.targets), ms(p.latency_s), span_ms(*p.interval_s), microvolts(p.peak_uv)]
        for p in latencies.peaks
    ]
    return Section(
        "P300 latency by stimulus",
        [
            Text(f"{finding} ({p_words(latencies.p_value)}).{turned}"),
            Picture(
                "The P300 of each stimulus",
                f"The smoothed mean of {', '.join(latencies.channels)}. "
                "Dots mark the peaks, and bars their 95 % intervals. A stimulus with fewer than "
                f"{MIN_EPOCHS} usable targets is left out.",
                partial(latency_figure, latencies),
            ),
            Table("Peaks", ["Stimulus", "Targets", "Peak (ms)", "95 % interval", "Size"], rows),
        ],
    )


def _test_name(recipe: Recipe) -> str:
    if recipe.selection is None:
        return "whole epoch"
    return "KS" if recipe.selection.test == "ks" else TEST_NAMES[recipe.selection.test]


def _cells(row: Row) -> list[Cell]:
    recipe, (start_s, end_s) = row.recipe, row.recipe.window_s
    samples = "all"
    if recipe.selection:
        window = span_ms(start_s, end_s) if np.isfinite(end_s) else f"from {ms(start_s)} ms"
        samples = f"{window}, {_test_name(recipe)} p\u00a0<\u00a0{recipe.selection.p_limit:.2f}"
    return [
        recipe.name,
        samples,
        str(row.epochs_a_class),
        accuracy_cell(row.accuracy, row.chance_limit),
        percent(row.chance_limit),
        percent(row.optimistic) if recipe.selection else NOTHING,
        str(recipe.choices),
        _bit_rate(row.bits_per_minute),
    ]
