# SPDX-License-Identifier: GPL-2.0-only
"""The results as SVG: a grid of bar charts with a column for each size, or a grid of curves."""

import itertools
import math
from html import escape
from pathlib import Path
from typing import Callable, Optional

from measure import CORES, Case, Result, Results, is_batched
from report import is_ours

BAR, BAR_SPACE, FIGURE_SPACE, MARGIN = 15, 150, 62, 14
# A panel of curves has logarithmic axes: CPUs up to 2^8, and speed-ups from 2^-6 to 2^8.
OCTAVE_ACROSS, OCTAVE_DOWN, LOWEST, HIGHEST, PANELS_ACROSS = 25, 11, -6, 8, 3
COLOURS = ["#1f6fb4", "#d9730d", "#2e9960", "#555555", "#b3b3b3", "#a05fb4", "#c43c4e",
           "#17a5b8", "#8a6d1f", "#e377c2"]

# A bar's length, the two ends of its whisker, and its figure.
Bar = tuple[float, float, float, str]
Panel = dict[str, Bar]
# By the title of its row, and the order of its size.
Grid = dict[str, dict[int, Panel]]
# By structure and by CPUs.
Curves = dict[str, dict[int, float]]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def figure(number: float) -> str:
    return f"{number:.0f}" if number >= 9.95 else f"{number:#.2g}"


def write_svg(path: Path, title: str, width: int, height: int, shapes: list[str]) -> None:
    path.write_text("\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11">',
        f'<title>{escape(title)}</title><rect width="100%" height="100%" fill="#fff"/>',
        text(MARGIN, 22, title, 'font-size="14"'), *shapes, "</svg>\n"]))


def draw_panel(panel: Panel, names: list[str], left: float, top: float) -> list[str]:
    scale = BAR_SPACE / (max((bar[2] for bar in panel.values()), default=0) or 1)
    shapes = []
    for i, name in enumerate(names):
        y = top + i * BAR
        shapes.append(text(left - 5, y + 11, name, 'text-anchor="end"'))
        if name not in panel:
            shapes.append(text(left, y + 11, "not run", 'fill="#777"'))
            continue
        length, low, high, figure = panel[name]
        shapes.append(f'<rect x="{left}" y="{y + 1}" width="{length * scale:.1f}" '
                      f'height="{BAR - 3}" fill="{"#1f6fb4" if is_ours(name) else "#b3b3b3"}"/>')
        if low < high:
            shapes.append(f'<path d="M{left + low * scale:.1f} {y + 7}H{left + high * scale:.1f}"'
                          ' stroke="#000"/>')
        shapes.append(text(left + high * scale + 4, y + 11, figure))
    return shapes


def draw(path: Path, title: str, grid: Grid, names: list[str]) -> None:
    path.unlink(missing_ok=True)
    if not any(panel for row in grid.values() for panel in row.values()):
        return
    names = [name for name in names
             if any(name in panel for row in grid.values() for panel in row.values())]
    orders = sorted({order for row in grid.values() for order in row})
    name_space = 7 * max(map(len, names)) + 5
    across, down = name_space + BAR_SPACE + FIGURE_SPACE, BAR * (len(names) + 2)
    width = max(2 * MARGIN + across * len(orders), 8 * len(title))
    height = 3 * MARGIN + down * len(grid)
    shapes = []
    for i, (heading, row) in enumerate(grid.items()):
        for order, panel in row.items():
            left, top = MARGIN + across * orders.index(order), 3 * MARGIN + down * i
            shapes.append(text(left, top + 6, f"{heading}, 2^{order}", 'font-weight="bold"'))
            shapes += draw_panel(panel, names, left + name_space, top + 12)
    write_svg(path, title, width, height, shapes)


def draw_curve_panel(curves: Curves, colours: dict[str, str], left: int, top: int) -> list[str]:
    def at(cpus: float, speedup: float) -> tuple[float, float]:
        return (left + OCTAVE_ACROSS * math.log2(cpus),
                top + OCTAVE_DOWN * (HIGHEST - max(math.log2(speedup), LOWEST)))

    def line(points: dict[int, float], style: str) -> str:
        corners = " ".join("{:.0f},{:.1f}".format(*at(*point)) for point in points.items())
        return f'<polyline points="{corners}" fill="none" {style}/>'

    most = 2 ** HIGHEST
    shapes = [line({1: 1, most: most}, 'stroke="#999" stroke-dasharray="2 3"')]
    for power in range(LOWEST, HIGHEST + 1, 2):
        x, y = at(1, 2 ** power)
        shapes += [line({1: 2 ** power, most: 2 ** power}, 'stroke="#e4e4e4"'),
                   text(x - 4, y + 4, str(2 ** power) if power >= 0 else f"1/{2 ** -power}",
                        'text-anchor="end"')]
    for power in range(0, HIGHEST + 1, 2):
        x, y = at(2 ** power, 2 ** LOWEST)
        shapes.append(text(x, y + 14, str(2 ** power), 'text-anchor="middle"'))
    return shapes + [line(points, f'stroke="{colours[name]}" stroke-width="{1.3 + is_ours(name)}"')
                     for name, points in reversed(curves.items())]


def draw_curves(path: Path, title: str, panels: dict[str, Curves]) -> None:
    names = dict.fromkeys(name for curves in panels.values() for name in curves)
    colours = dict(zip(names, itertools.cycle(COLOURS)))
    across, down = OCTAVE_ACROSS * HIGHEST + 60, OCTAVE_DOWN * (HIGHEST - LOWEST) + 52
    shapes, left = [], MARGIN
    for name, colour in colours.items():
        shapes += [f'<path d="M{left} 40h12" stroke="{colour}" stroke-width="3"/>',
                   text(left + 15, 44, name)]
        left += 6 * len(name) + 22
    for i, (heading, curves) in enumerate(panels.items()):
        left, top = MARGIN + across * (i % PANELS_ACROSS), 70 + down * (i // PANELS_ACROSS)
        shapes.append(text(left, top, heading, 'font-weight="bold"'))
        shapes += draw_curve_panel(curves, colours, left + 32, top + 14)
    write_svg(path, title, MARGIN + across * PANELS_ACROSS,
              56 + down * math.ceil(len(panels) / PANELS_ACROSS), shapes)


def speed_bar(result: Result) -> Optional[Bar]:
    return result.mops, min(result.runs), max(result.runs), f"{result.mops:.3g}"


def latency_bar(result: Result) -> Optional[Bar]:
    if not result.latency:
        return None
    p50, _, p999, _ = result.latency
    low, high = (math.log10(max(ns, 10) / 10) for ns in (p50, p999))
    return low, low, high, f"{p50}/{p999}"


def grid_of(results: Results, cases: list[Case], bar_of: Callable[[Result], Optional[Bar]]) -> Grid:
    grid: Grid = {}
    for case in cases:
        panel = {name: bar for name, result in results.cases[case].items()
                 if (bar := bar_of(result))}
        if panel:
            heading = f"{case.workload}, {case.threads} thread{'s' * (case.threads > 1)}"
            grid.setdefault(heading, {})[case.order] = panel
    return grid


def write_files(results: Results, out: Path, all_keys: list[str]) -> None:
    names = results.structures
    for keys in all_keys:
        cases = [case for case in results.cases if case.keys == keys]
        draw(out / f"bench-{keys}.svg",
             f"{keys.capitalize()} keys: million operations a second (median and range)",
             grid_of(results, cases, speed_bar), names)
    cases = [case for case in results.cases if (case.keys, case.threads) == ("objects", 2)]
    draw(out / "bench-targets.svg", "Objects: million operations a second (median and range)",
         grid_of(results, cases, speed_bar), names)
    cases = [case for case in results.cases if case.keys == "sparse" and not case.is_small and
             (case.is_main or case.threads > CORES)]
    draw(out / "bench-latency.svg", "Sparse keys: p50/p99.9 latency in ns (logarithmic, from 10)",
         grid_of(results, cases, latency_bar), [name for name in names if not is_batched(name)])

    grid: Grid = {}
    for (keys, order), row in results.memory.items():
        grid.setdefault(f"{keys} keys", {})[order] = {
            name: (sizes[-1], sizes[-1], sizes[-1], f"{sizes[-1]:.0f}")
            for name, sizes in row.items()}
    draw(out / "bench-memory.svg", "Bytes an entry beyond any object, after the runs", grid, names)
