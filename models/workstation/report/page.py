"""The report as one HTML file, with no script and nothing to fetch."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from html import escape
from importlib.metadata import version
from importlib.resources import files

from models.workstation.analysis.group import Group, analyse_group
from models.workstation.analysis.listening.statistics import Listening
from models.workstation.analysis.study import Analysis, Progress
from models.workstation.report.blocks import Element, Picture, Section, Table, Text
from models.workstation.report.figures.waves import difference_figure
from models.workstation.report.sections import auditory, n2pc, responses
from models.workstation.report.sections._conversation import conversation_section
from models.workstation.report.sections.listening import listening_sections, listening_verdict
from models.workstation.report.sections.verdict import (
    _expectation,
    grade_of,
    group_verdict,
    verdict_of,
)

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="generator" content="sabci {version}">
<title>{title}</title><style>{style}</style></head>
<body><main><h1>{title}</h1>
{body}
</main></body></html>
"""


def render_report(
    people: Sequence[Analysis],
    listening: Listening | None = None,
    *,
    seed: int = 0,
    progress: Progress = lambda step, share: None,
) -> str:
    """The page for one person or several, a listening test, or both."""
    blocks: list[Element] = []
    if len(people) == 1:
        blocks += _person(people[0])
    elif people:
        progress("Across people", 0)
        blocks += _people(people, seed)
    if listening:
        blocks += [listening_verdict(listening), *listening_sections(listening)]
    release = version("sabci")
    blocks.append(
        Text(f"Made by sabci {release}, which is not a medical device. This is no diagnosis.", True)
    )
    parts: list[str] = []
    for block in blocks:
        progress("Figures", len(parts) / len(blocks))
        parts.append(block.html(2))
    subject = f"{len(people)} people" if people else "listening test"
    return _PAGE.format(
        version=escape(release),
        title=escape(f"sabci report: {people[0].person if len(people) == 1 else subject}"),
        style=files(__package__).joinpath("style.css").read_text(encoding="utf-8"),
        body="\n".join(parts),
    )


def _person(analysis: Analysis) -> Iterator[Element]:
    yield verdict_of(analysis)
    yield from _expectation(analysis)
    preset = f"Preset {analysis.study.name}" if analysis.study.name else "No preset"
    yield Text(f"{preset}; {', '.join(path.name for path in analysis.paths)}", aside=True)
    if analysis.conversation:
        yield conversation_section(analysis.conversation)
    if analysis.curves:
        yield auditory.rounds_section(analysis.curves, analysis.study.rounds)
    yield responses.signal_section(analysis)
    if analysis.response:
        yield from responses.response_sections(analysis.response)
    if analysis.eyes:
        yield n2pc.eyes_section(analysis.eyes)
    if analysis.sides:
        yield responses.sides_section(analysis, analysis.sides)
    if analysis.left_right:
        yield responses.scalp_section(analysis.left_right)
    if analysis.front_rear:
        yield responses.front_rear_section(analysis.front_rear)
    if analysis.latencies:
        yield auditory.latency_section(analysis.latencies, analysis.inverted)
    published: list[Element] = [auditory.tables_section(analysis.rows)] if analysis.rows else []
    if analysis.side_decoding:
        published.append(n2pc.within_section(analysis.side_decoding))
    yield from _published(published)
    yield from _left_out(analysis.left_out)


def _people(people: Sequence[Analysis], seed: int) -> Iterator[Element]:
    yield from group_verdict(people)
    by_study = defaultdict(list)
    for each in people:
        by_study[each.study.name].append(each)
    for name, members in by_study.items():
        if len(members) > 1:
            blocks = list(_group(analyse_group(members, seed=seed)))
            yield from [Section(name or "No preset", blocks)] if len(by_study) > 1 else blocks
    yield Section("Each person's own report", [])
    for each in people:
        title = ", ".join(
            filter(None, [each.person, each.study.name, f"response: {grade_of(each)}"])
        )
        yield Section(title, list(_person(each)), folded=True)


def _group(group: Group) -> Iterator[Element]:
    pictures: list[Element] = []
    if group.response:
        pictures += [
            responses.waves_picture(group.response),
            *responses.scalp_pictures(group.response),
        ]
    if group.sides:
        caption = "The mean, with one standard error between people."
        draw = partial(difference_figure, group.sides)
        pictures.append(Picture("Opposite side minus same side", caption, draw))
    if group.front_rear:
        pictures.append(responses.waves_picture(group.front_rear))
    if pictures:
        yield Section("Grand average", pictures)
    yield from auditory.people_rounds(group.people)
    yield from _published([*auditory.people_tables(group.people), *n2pc.across_sections(group)])
    yield from _left_out(group.left_out)


def _published(tables: Sequence[Element]) -> Iterator[Element]:
    if tables:
        purpose = Text(
            "These tables repeat the published studies' methods, for comparison with their "
            "figures. They use simpler decoders than the box, on one response or a few, so their "
            "accuracies are lower. They do not say what anyone can expect of the box."
        )
        yield Section("For researchers: the published studies' tables", [purpose, *tables])


def _left_out(reasons: Mapping[str, str]) -> Iterator[Element]:
    parts = defaultdict(list)
    for part, reason in reasons.items():
        parts[reason].append(part)
    if parts:
        rows = [["; ".join(names), reason] for reason, names in parts.items()]
        caption = "What the montage or the events cannot support"
        yield Section("Left out", [Table(caption, ["Analysis", "Reason"], rows, word_columns=2)])
