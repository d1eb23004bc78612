"""Formats results as Markdown."""

import math
from collections.abc import Iterable, Sequence

from .results import Figure, Row, Section


def rounded(value: float) -> str:
    """Rounds to three significant digits. Runs of a benchmark differ by more than that."""
    if value <= 0:
        return "0"
    places = 2 - math.floor(math.log10(value))
    return f"{round(value, places):,.{max(places, 0)}f}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in [headings, rule, *lines[1:]])


def _row_cells(row: Row, innfeed: Row | None) -> list[str]:
    cells = [row.label, rounded(row.offers_per_second), rounded(row.bytes_per_second / 1e6),
             rounded(row.cpu_us_per_offer), rounded(row.peak_heap_bytes / 1e6),
             f"{row.sink_cpu_share:.0%}", f"{row.generator_cpu_share:.0%}"]
    if innfeed:
        cells += [f"{rounded(row.offers_per_second / innfeed.offers_per_second)} ×",
                  f"{rounded(innfeed.cpu_us_per_offer / row.cpu_us_per_offer)} ×"]
    return cells


def _figure_cells(figure: Figure) -> list[str]:
    target = ""
    if figure.met is not None:
        bound = f"≤ {figure.at_most:g}" if figure.at_least is None else f"≥ {figure.at_least:g}"
        target = f"{bound}: {'met' if figure.met else 'MISSED'}"
    return [figure.label, f"{rounded(figure.value)} {figure.unit}", target]


def section_text(section: Section) -> str:
    parts = [f"## {section.name}", section.description]
    if section.rows:
        innfeed = section.row("innfeed")
        headings = ["", "Offers/s", "MB/s", "CPU µs/offer", "Heap MB", "Sink CPU", "Generator CPU",
                    *(["Faster", "Cheaper"] if innfeed else [])]
        parts.append(_table(headings, (_row_cells(row, innfeed) for row in section.rows)))
    if section.figures:
        parts.append(_table(["", "Measured", "Target"], map(_figure_cells, section.figures)))
    return "\n\n".join(filter(None, [*parts, *section.notes])) + "\n"
