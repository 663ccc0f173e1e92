"""The N2pc study's tables."""

from collections.abc import Sequence
from functools import partial

from models.workstation.analysis.group import Group
from models.workstation.analysis.n2pc.decoding import OPTIMISTIC_SEARCH, Decoding, SetAccuracy
from models.workstation.analysis.n2pc.eyes import STEP_UV, EyeCheck
from models.workstation.report.blocks import Cell, Element, Picture, Section, Table, Text
from models.workstation.report.figures.performance import decoding_figure
from models.workstation.report.wording import NOTHING, accuracy_cell, counted, percent

_TITLE = "Left or right, from averages of n trials"
_NOTE = Text(
    "LDA on the mean voltage at 250 to 300 ms, over random draws of separate training and test "
    "trials. Chance is 50 %; bold passes what shuffled sides reach one time in twenty. The search "
    "sees only the training trials of each draw. The optimistic search saw the test trials too, "
    "and overstates accuracy.",
    aside=True,
)


def eyes_section(eyes: EyeCheck) -> Section:
    words = (
        f"{counted(eyes.rejected, 'trial')} had a step of over {STEP_UV:g} µV in {eyes.source}, "
        f"and were dropped. In the rest, that channel follows the target's side by "
        f"{eyes.residual_uv:.1f} µV"
    )
    ending = ": small glances remain." if eyes.follows_target else ", which is no sign of glances."
    return Section("Sideways eye movements", [Text(words + ending)])


def within_section(decoding: Decoding) -> Section:
    return Section(_TITLE, [*_blocks([("Within this person", decoding)]), _NOTE])


def across_sections(group: Group) -> list[Element]:
    blocks: list[Element] = []
    within = [(each.person, each.side_decoding) for each in group.people if each.side_decoding]
    if within:
        count = min(decoding.averaged[-1] for _, decoding in within)
        names = list(dict.fromkeys(each.name for _, decoding in within for each in decoding.sets))
        rows = []
        for person, decoding in within:
            cells = {each.name: _cells(each)[count - 1] for each in decoding.sets}
            rows.append([person, *(cells.get(name, NOTHING) for name in names)])
        caption = f"Within each person, averages of {counted(count, 'trial')}"
        blocks.append(Table(caption, ["Person", *names], rows))
    if group.pooled and group.new_person:
        blocks += _blocks(
            [("All people pooled", group.pooled), ("Trained on the others", group.new_person)]
        )
    return [Section(_TITLE, [*blocks, _NOTE])] if blocks else []


def _cells(each: SetAccuracy) -> list[Cell]:
    if each.name == OPTIMISTIC_SEARCH:  # its shuffles keep the set, so they are no fair yardstick
        return [percent(accuracy) for accuracy in each.accuracy]
    return list(map(accuracy_cell, each.accuracy, each.chance_limit))


def _blocks(panels: Sequence[tuple[str, Decoding]]) -> list[Element]:
    caption = "A line for each set of electrodes."
    blocks: list[Element] = [
        Picture("Accuracy against trials averaged", caption, partial(decoding_figure, panels))
    ]
    for title, decoding in panels:
        rows = [[each.name, *_cells(each)] for each in decoding.sets]
        blocks.append(
            Table(
                f"{title}, by trials averaged", ["Electrodes", *map(str, decoding.averaged)], rows
            )
        )
        notes = [
            f"{each.name}: {', '.join(each.channels)}."
            for each in decoding.sets
            if each.channels and each.name != "/".join(each.channels)
        ]
        if picked := sorted(decoding.picked.items(), key=lambda item: -item[1])[:4]:
            shares = ", ".join(f"{name} in {percent(share)}" for name, share in picked)
            notes.append(f"The search took {shares} of draws.")
        notes += [f"{name} is left out. {why}" for name, why in decoding.left_out.items()]
        blocks.append(Text(" ".join(notes), aside=True))
    return blocks
