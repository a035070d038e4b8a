"""Draws each comparison as a bar, with a mark at its target."""

from collections.abc import Sequence
from html import escape

from .report import Comparison, Figure, Result

LABEL_WIDTH = 420
UNIT_WIDTH = 160  # Of the ratio 1.
LONGEST_RATIO = 2.5
ROW_HEIGHT = 30
BAR_HEIGHT = 16
MARGIN = 16
WIDTH = LABEL_WIDTH + round(UNIT_WIDTH * LONGEST_RATIO) + 4 * MARGIN
MET, MISSED, INK = "#0f766e", "#c2610c", "#1c1917"
LEGEND = "Postern as a multiple of nginx. A mark is a target, and orange misses it."


def position(ratio: float) -> int:
    return LABEL_WIDTH + round(UNIT_WIDTH * min(ratio, LONGEST_RATIO))


def row(result: Comparison, figure: Figure, top: int) -> str:
    baseline = top + BAR_HEIGHT - 3
    ratio = result.ratio(figure)
    end, target = position(ratio), position(result.targets[figure])
    colour = MET if ratio >= result.targets[figure] else MISSED
    return (
        f'<text x="{MARGIN}" y="{baseline}">{escape(result.work)}: {figure.name}</text>'
        f'<rect x="{LABEL_WIDTH}" y="{top}" width="{end - LABEL_WIDTH}" height="{BAR_HEIGHT}"'
        f' fill="{colour}"/>'
        f'<path d="M{target} {top - 3}v{BAR_HEIGHT + 6}" stroke="{INK}" stroke-width="2"/>'
        f'<text x="{max(end, target) + 8}" y="{baseline}">{ratio:.2f}</text>\n'
    )


def chart(results: Sequence[Result]) -> str:
    compared = [one for one in results if isinstance(one, Comparison) and one.peer_name == "nginx"]
    bars = [(one, figure) for one in compared for figure in one.targets]
    rows = [row(*bar, MARGIN + ROW_HEIGHT * place) for place, bar in enumerate(bars, 1)]
    height = MARGIN + ROW_HEIGHT * (len(bars) + 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}"'
        f' font-family="sans-serif" font-size="13" fill="{INK}">\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n'
        f'<text x="{MARGIN}" y="{MARGIN + 10}" font-weight="bold">{LEGEND}</text>\n'
        f'{"".join(rows)}</svg>\n'
    )
