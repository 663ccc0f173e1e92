"""How the report writes numbers."""

from math import isnan

from models.workstation.analysis.statistics.chance import SIGNIFICANCE
from models.workstation.report.blocks import Cell, Strong

NOTHING = "\N{EN DASH}"
_MINUS = "\N{MINUS SIGN}"


def percent(share: float) -> str:
    return f"{100 * share:.0f}\u00a0%"


def ms(time_s: float) -> str:
    return f"{round(1000 * time_s)}".replace("-", _MINUS)


def span_ms(start_s: float, end_s: float) -> str:
    return f"{ms(start_s)} to {ms(end_s)}\u00a0ms"


def microvolts(value_uv: float) -> str:
    return f"{value_uv:+.1f}\u00a0µV".replace("-", _MINUS)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _bit_rate(bits_per_minute: float) -> str:
    return f"{bits_per_minute:.1f}" if bits_per_minute else NOTHING


def p_words(p_value: float) -> str:
    words = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    return words.replace(" ", "\u00a0")


def p_cell(p_value: float) -> Cell:
    if isnan(p_value):
        return NOTHING
    text = p_words(p_value).lstrip("p=\u00a0")
    return Strong(text) if p_value <= SIGNIFICANCE else text


def accuracy_cell(accuracy: float, chance_limit: float) -> Cell:
    return Strong(percent(accuracy)) if accuracy > chance_limit else percent(accuracy)
