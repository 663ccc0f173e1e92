"""The result of one check."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """`summary` and `remedy` go into bug reports, so they hold only our own words and numbers.

    Whatever may name a person, a path, an address or a device belongs in `detail`.
    """

    status: Literal["pass", "warn", "fail", "skip"]
    summary: str
    remedy: str | None = None
    detail: str | None = None
    figures: Mapping[str, float] = field(default_factory=dict)  # each name ends in its unit


def measured(finding: Finding, **figures: float) -> Finding:
    return replace(finding, figures=figures)


def passed(summary: str, detail: str | None = None) -> Finding:
    return Finding("pass", summary, None, detail)


def failed(summary: str, remedy: str, detail: object = None) -> Finding:
    return Finding("fail", summary, remedy, None if detail is None else str(detail))


def warned(summary: str, remedy: str, detail: str | None = None) -> Finding:
    """For what may be the owner's choice, and so does not fail the examination."""
    return Finding("warn", summary, remedy, detail)


def skipped(summary: str) -> Finding:
    return Finding("skip", summary)
