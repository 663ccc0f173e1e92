"""The parts that a report is made of. All text is escaped here, and nowhere else."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Protocol

from matplotlib.figure import Figure

from models.workstation.report.figures.style import svg_of


class Element(Protocol):
    def html(self, level: int) -> str:
        """`level` is that of the next heading."""


def html_of(blocks: Iterable[Element], level: int) -> str:
    return "\n".join(block.html(level) for block in blocks)


@dataclass(frozen=True)
class Text:
    text: str
    aside: bool = False

    def html(self, level: int) -> str:
        return f"""<p{' class="aside"' * self.aside}>{escape(self.text)}</p>"""


@dataclass(frozen=True)
class Strong:
    """A table cell that stands out."""

    text: str


Cell = str | Strong


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    word_columns: int = 1  # these come first; the rest hold numbers

    def html(self, level: int) -> str:
        head = "".join(
            f'<th scope="col"{self._kind(at)}>{escape(name)}</th>'
            for at, name in enumerate(self.header)
        )
        body = "\n".join(
            f'<tr><th scope="row">{_cell(first)}</th>'
            + "".join(f"<td{self._kind(at)}>{_cell(cell)}</td>" for at, cell in enumerate(rest, 1))
            + "</tr>"
            for first, *rest in self.rows
        )
        return (
            f'<div class="wide" tabindex="0"><table><caption>{escape(self.caption)}</caption>\n'
            f"<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>"
        )

    def _kind(self, column: int) -> str:
        return ' class="number"' * (column >= self.word_columns)


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    draw: Callable[[], Figure]

    def html(self, level: int) -> str:
        source = f"data:image/svg+xml;base64,{b64encode(svg_of(self.draw)).decode()}"
        return (
            f'<figure><img alt="{escape(self.title)}" src="{source}">\n<figcaption>'
            f"<b>{escape(self.title)}.</b> {escape(self.caption)}</figcaption></figure>"
        )


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Element]
    folded: bool = False

    def html(self, level: int) -> str:
        heading = f"<h{level}>{escape(self.title)}</h{level}>"
        body = html_of(self.blocks, level + 1)
        if self.folded:
            return f"<details><summary>{heading}</summary>\n{body}\n</details>"
        return f"<section>{heading}\n{body}\n</section>"


@dataclass(frozen=True)
class Verdict:
    grade: str  # good, weak, none or unknown
    headline: str
    sentences: Sequence[str]

    def html(self, level: int) -> str:
        body = html_of([Text(sentence) for sentence in self.sentences if sentence], level)
        heading = f"<h{level}>{escape(self.headline)}</h{level}>"
        return f'<section class="verdict {escape(self.grade)}">{heading}\n{body}\n</section>'


def _cell(cell: Cell) -> str:
    return f"<strong>{escape(cell.text)}</strong>" if isinstance(cell, Strong) else escape(cell)
