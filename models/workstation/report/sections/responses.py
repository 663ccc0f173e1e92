"""Signal quality, mean responses, maps and scalp maps."""

from functools import partial

from models.box.settings import Preprocessing
from models.workstation.analysis.statistics.comparison import Comparison, Waves
from models.workstation.analysis.study import GENERAL_PREPROCESSING, Analysis
from models.workstation.report.blocks import Element, Picture, Section, Table, Text
from models.workstation.report.figures import scalp
from models.workstation.report.figures.signal import signal_figure
from models.workstation.report.figures.waves import (
    MAX_PANELS,
    difference_figure,
    maps_figure,
    waves_figure,
)
from models.workstation.report.wording import counted, microvolts, ms, p_cell, percent, span_ms

_LISTED_EFFECTS = 12


def signal_section(analysis: Analysis) -> Section:
    quality = analysis.signal
    length = f"{quality.seconds / 60:.1f} minutes of EEG"
    missing = f", of which {quality.missing_s:.1f} s are missing" if quality.missing_s else ""
    dropped = ", ".join(f"{count} {reason}" for reason, count in analysis.dropped.items())
    blocks: list[Element] = [
        Text(
            f"{length} from {counted(len(quality.channels), 'electrode')}{missing}. "
            f"{counted(analysis.kept, 'epoch')} kept{f'; dropped: {dropped}' * bool(dropped)}."
        ),
        Picture(
            "Signal quality",
            "Left: the grade that the box's signal check gives each electrode, second by second. "
            "Right: each electrode's spectrum, coloured by its usual grade.",
            partial(signal_figure, quality),
        ),
    ]
    rows = [
        [name, grade, analysis.unused_channels.get(name, ""), percent(share)]
        for (name, grade), share in zip(
            quality.usual_grades.items(), quality.good_share, strict=True
        )
        if grade != "good" or name in analysis.unused_channels
    ]
    if rows:
        header = ["Electrode", "Usual grade", "Left out of the waves as", "Good"]
        blocks.append(Table("Electrodes that were poor or left out", header, rows, word_columns=3))
    return Section("Signal quality", [*blocks, Text(_method(analysis.study.preprocessing), True)])


def response_sections(response: Comparison) -> list[Element]:
    return [
        Section("Mean responses", [waves_picture(response), _effects(response)]),
        Section("p-value and AUC maps", [_maps(response, "target against non-target")]),
        scalp_section(response),
    ]


def scalp_section(comparison: Comparison) -> Section:
    heads = scalp_pictures(comparison)
    if len(scalp.placed(comparison.channels)) >= scalp.MIN_ELECTRODES:
        caption = "AUC over the scalp where the two classes differ most, and least."
        draw = partial(scalp.extremes_figure, comparison)
        heads.append(Picture("Best and worst latency", caption, draw))
    return Section("Scalp maps", heads)


def sides_section(analysis: Analysis, sides: Comparison) -> Section:
    name = "N2pc" if analysis.study.n2pc else "N2ac and N2apc"
    control = " A wave that non-targets share comes from hearing, not from attention."
    difference = Picture(
        "Opposite side minus same side",
        "Left and right stimuli weigh the same, so a standing difference between the hemispheres "
        f"cancels.{control if analysis.ignored_sides else ''}",
        partial(difference_figure, sides, sides.effects, analysis.ignored_sides),
    )
    maps = _maps(sides, "right minus left electrode, for left against right targets")
    return Section(
        f"The side attended: {name}", [waves_picture(sides), difference, _effects(sides), maps]
    )


def front_rear_section(front_rear: Comparison) -> Section:
    maps = _maps(front_rear, "front against rear targets")
    return Section("Front or rear: N2fr", [waves_picture(front_rear), _effects(front_rear), maps])


def waves_picture(waves: Waves) -> Picture:
    effects = waves.effects if isinstance(waves, Comparison) else ()
    caption = "Means with one standard error"
    caption += "." if isinstance(waves, Comparison) else " between people."
    caption += " Grey marks where they differ beyond chance." * bool(effects)
    if len(waves.channels) > MAX_PANELS:
        caption += f" Shown: the {MAX_PANELS} of {len(waves.channels)} that differ most."
    title = f"{waves.labels[0]} and {waves.labels[1].lower()}"
    return Picture(title, caption, partial(waves_figure, waves, effects))


def scalp_pictures(waves: Waves) -> list[Element]:
    count = len(scalp.placed(waves.channels))
    if count < scalp.MIN_ELECTRODES:
        return [
            Text(
                f"Left out: a scalp map needs {scalp.MIN_ELECTRODES} electrodes with names of the "
                f"10-20 system, such as Cz, and there are {count}."
            )
        ]
    caption = f"Nose up; 50 ms means. Colour between the {count} electrodes is interpolated."
    title = f"{waves.labels[0]} minus {waves.labels[1].lower()}"
    return [Picture(title, caption, partial(scalp.scalp_figure, waves))]


def _maps(comparison: Comparison, subject: str) -> Picture:
    return Picture(
        f"Each sample tested: {subject}",
        "The p-values are not corrected: one sample in twenty passes 0.05 by chance. An AUC of 0.5 "
        "is chance; red means that the first class is the more positive.",
        partial(maps_figure, comparison),
    )


def _effects(comparison: Comparison) -> Element:
    window, effects = span_ms(*comparison.window_s), comparison.effects
    if not effects:
        return Text(f"From {window}, no electrode shows a difference beyond chance.")
    rows = [
        [
            e.channel,
            span_ms(e.start_s, e.end_s),
            ms(e.peak_s),
            microvolts(e.peak_uv),
            p_cell(e.p_value),
        ]
        for e in effects[:_LISTED_EFFECTS]
    ]
    part = f" (the clearest {len(rows)} of {len(effects)})" if len(rows) < len(effects) else ""
    return Table(
        f"Differences beyond chance, {window}{part}",
        ["Electrode", "Span", "Peak (ms)", "Size", "Corrected p"],
        rows,
    )


def _method(settings: Preprocessing) -> str:
    limit = f"{settings.reject_uv or 0:g} µV"
    if settings is GENERAL_PREPROCESSING:
        limit += " and twice the usual peak"
    steps = [
        f"{settings.highpass_hz:g} to {settings.lowpass_hz:g} Hz, Butterworth of order "
        f"{settings.filter_order}, run both ways",
        settings.notch_hz and "notch at {:g} to {:g} Hz".format(*settings.notch_hz),
        f"epoch {span_ms(*settings.epoch_s)}",
        settings.cleaning and "MEMD modes beyond 20 µV dropped",
        settings.baseline_s and f"baseline {span_ms(*settings.baseline_s)}",
        settings.reject_uv and f"epochs beyond {limit} dropped",
    ]
    return f"Preprocessing: {'; '.join(str(step) for step in steps if step)}."
