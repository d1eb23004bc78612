"""Draws an SVG bar chart of the rates in each workload that has a row labelled "ringfeed"."""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

from .results import Section
from .tables import rounded

WIDTH, MARGIN, BAR_START, BAR_LENGTH, LINE, GAP = 760, 16, 180, 390, 20, 14
COLOURS = {"ringfeed": "#1f6feb", "the limit": "#d0d7de"}
RIVAL_COLOUR = "#8c959f"


def _text(x: float, top: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{top + 14:.0f}" {style}>{escape(words)}</text>'


def _group(section: Section, top: int) -> Iterator[str]:
    yield _text(MARGIN, top, section.name, 'font-weight="bold"')
    fastest = max(row.offers_per_second for row in section.rows)
    innfeed = section.row("innfeed")
    for index, row in enumerate(section.rows):
        y = top + index * LINE
        length = max(BAR_LENGTH * row.offers_per_second / fastest, 1)
        label = f"{rounded(row.offers_per_second)}/s"
        if innfeed and row is not innfeed:
            label += f" ({row.offers_per_second / innfeed.offers_per_second:.1f} × innfeed)"
        yield _text(BAR_START - 8, y, row.label, 'text-anchor="end"')
        yield (f'<rect x="{BAR_START}" y="{y + 2}" width="{length:.1f}" height="{LINE - 4}" '
               f'fill="{COLOURS.get(row.label, RIVAL_COLOUR)}"/>')
        yield _text(BAR_START + length + 6, y, label)


def rates_chart(sections: Sequence[Section]) -> str:
    title = "Offers a second; each workload has its own scale"
    shapes = [_text(MARGIN, MARGIN, title, 'font-size="15" font-weight="bold"')]
    top = MARGIN + LINE + GAP
    for section in sections:
        if section.row("ringfeed"):
            shapes += _group(section, top)
            top += len(section.rows) * LINE + GAP
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top}" '
        f'viewBox="0 0 {WIDTH} {top}" font-family="sans-serif" font-size="12" fill="#1f2328">',
        f"<title>{title}</title>", '<rect width="100%" height="100%" fill="#fff"/>',
        *shapes, "</svg>", ""])
