"""Draws each ratio beside its target, as SVG, from what `bench/run --json` printed."""

import argparse
import json
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from lab import LabError

from .desk import TLS_TO_PLAIN
from .targets import TARGETS

TLS_TARGET = 0.6

# Mid tones on no background, which can be read on white and on black.
INK, MET, MISSED = "#747d87", "#2f81f7", "#d1690e"

WIDTH, ROW_HEIGHT, TOP = 900, 26, 34
PLOT_LEFT, PLOT_RIGHT = 360, 640
MEASURED_AT, TARGET_AT = 665, 830


@dataclass(frozen=True)
class Row:
    name: str
    target: float
    at_most: bool
    samples: Sequence[float]

    def doublings(self, value: float) -> float:
        """By how many the value is better than the target."""
        return math.log2(self.target / value if self.at_most else value / self.target)


def rows_in(samples: Mapping[str, Sequence[float]]) -> list[Row]:
    rows = [Row(target.name, target.value, target.at_most, samples.get(target.figure, [])) for target in TARGETS]
    rows.append(Row("1 MB over TLS, to plain, both from memory", TLS_TARGET, False, samples.get(TLS_TO_PLAIN, [])))
    return sorted((row for row in rows if row.samples), key=lambda row: row.at_most)  # rates, and then latencies


def _number(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2f}"


def _text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(words)}</text>'


class Chart:
    """The rows share one logarithmic axis, on which every target is at the same place and better is to the right."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        reach = [row.doublings(sample) for row in rows for sample in row.samples]
        self._least, self._most = min(-1, math.floor(min(reach))), max(1, math.ceil(max(reach)))
        self._bottom = TOP + ROW_HEIGHT * len(rows)

    def svg(self) -> str:
        height = self._bottom + 44
        return "\n".join([
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}" role="img">',
            "<title>Each ratio that was measured, with its range, beside its target</title>",
            *(_text(x, TOP - 14, heading, ' font-weight="bold"')
              for x, heading in ((8, "Ratio"), (MEASURED_AT, "Median (range)"), (TARGET_AT, "Target"))),
            *self._axis(),
            *(part for place, row in enumerate(self._rows) for part in self._row(row, place)),
            "</svg>"])

    def _x(self, doublings: float) -> float:
        return PLOT_LEFT + (PLOT_RIGHT - PLOT_LEFT) * (doublings - self._least) / (self._most - self._least)

    def _axis(self) -> Iterator[str]:
        centred = ' text-anchor="middle"'
        for step in range(self._least, self._most + 1):
            x = self._x(step)
            yield f'<path d="M{x:.1f} {TOP - 6}V{self._bottom}" stroke="{INK}" opacity="{0.25 if step else 1}"/>'
            yield _text(x, self._bottom + 16, f"{2**step}×" if step >= 0 else f"1/{2**-step}", centred)
        yield _text(self._x(0), TOP - 14, "Target", f'{centred} font-weight="bold"')
        yield _text((PLOT_LEFT + PLOT_RIGHT) / 2, self._bottom + 35, "Further right is better", centred)

    def _row(self, row: Row, place: int) -> Iterator[str]:
        y = TOP + ROW_HEIGHT * (place + 0.5)
        low, median, high = min(row.samples), statistics.median(row.samples), max(row.samples)
        ends = [self._x(row.doublings(value)) for value in (low, high)]
        colour = MET if row.doublings(median) >= 0 else MISSED
        yield _text(8, y + 4, row.name)
        yield f'<path d="M{ends[0]:.1f} {y:.0f}H{ends[1]:.1f}" stroke="{colour}" stroke-width="3"/>'
        yield f'<circle cx="{self._x(row.doublings(median)):.1f}" cy="{y:.0f}" r="5" fill="{colour}"/>'
        yield _text(MEASURED_AT, y + 4, f"{_number(median)} ({_number(low)} to {_number(high)})")
        yield _text(TARGET_AT, y + 4, f"{'≤' if row.at_most else '≥'} {_number(row.target)}")


def _read_samples(file: Path) -> dict[str, list[float]]:
    try:
        samples = json.loads(file.read_text())
    except (OSError, ValueError) as error:
        raise LabError(f"cannot read {file}: {error}") from None
    if not isinstance(samples, dict) or not all(isinstance(values, list) for values in samples.values()):
        raise LabError(f"{file} is not what `bench/run --json` prints")
    return samples


def main(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(prog="bench/run chart", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="of a figure in several, the last counts")
    samples = {name: values for file in parser.parse_args(arguments).files
               for name, values in _read_samples(file).items()}
    if not (rows := rows_in(samples)):
        raise LabError("there is no ratio to draw: give the output of `bench/run targets desk --json`")
    print(Chart(rows).svg())
