"""The figures of the reports, as SVG."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np

from emgstream.errors import require
from emgstream.study.separation import Separation, best_of_each

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers differ too.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#333333")
MARKERS = "os^Dv"
STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.axisbelow": True,
    "font.size": 10,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "emgstream",
    "text.parse_math": False,  # a class name is text, whatever it holds
}
LONGEST_LABEL = 48
NUMBERED_CLASSES = 16  # a larger confusion matrix has no room for numbers


@contextmanager
def drawing(width: float, height: float) -> Iterator[tuple[Any, io.StringIO]]:
    """A figure of that size in inches, and the buffer that holds its SVG afterwards."""
    matplotlib = require("matplotlib", "study", "A report")
    svg = io.StringIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        figure = require("matplotlib.figure", "study", "A report").Figure(
            (width, height), layout="constrained"
        )
        yield figure, svg
        figure.savefig(
            svg, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )


def _label(text: str) -> str:
    text = "".join(char if char.isprintable() else "?" for char in text)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def candidates_plot(results: Sequence[dict[str, Any]]) -> str:
    """Accuracy with a dot for each fold, beside the wrong-motion rate."""
    with drawing(9, 0.9 + 0.3 * len(results)) as (figure, svg):
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
        rows = np.arange(len(results))
        left.barh(rows, [100 * result["accuracy"] for result in results], 0.7, color="#9ecae9")
        for row, result in enumerate(results):
            folds = [100 * accuracy for accuracy in result["fold_accuracy"] if accuracy is not None]
            left.plot(folds, [row] * len(folds), "o", color="#123", markersize=3, clip_on=False)
        left.set(xlim=(0, 100), ylim=(len(results) - 0.5, -0.5), xlabel="Accuracy, % (a dot for each fold)")
        left.set_yticks(rows, [_label(result["name"]) for result in results])
        bars = right.barh(rows, [100 * result["wrong_motion"] for result in results], 0.7, color=COLOURS[3])
        right.bar_label(bars, fmt="%.1f", padding=3)
        right.margins(x=0.2)
        right.set(xlabel="Wrong motion, %", xlim=(0, None))
        left.grid(axis="x")
    return svg.getvalue()


def confusion_plot(confusion: Sequence[Sequence[float] | None], classes: Sequence[str]) -> str:
    shares = 100 * np.array([row or [0.0] * len(classes) for row in confusion])
    names = [_label(name) for name in classes]
    side = min(1.3 + 0.3 * len(classes), 11) + 0.06 * max(map(len, names))
    with drawing(side, side) as (figure, svg):
        axes = figure.subplots()
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=100)
        axes.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(names)), names)
        axes.set(xlabel="Classified as", ylabel="Cued")
        for (i, j), share in np.ndenumerate(shares):
            if share > 0.5 and len(classes) <= NUMBERED_CLASSES:
                axes.text(
                    j, i, f"{share:.0f}", ha="center", va="center", color="white" if share > 55 else "#123"
                )
    return svg.getvalue()


def bar_plot(names: Sequence[str], series: dict[str, Sequence[float]], quantity: str) -> str:
    """A group of bars for each name, one for each series."""
    with drawing(9, 3.4) as (figure, svg):
        axes, width = figure.subplots(), 0.8 / len(series)
        for i, (title, values) in enumerate(series.items()):
            places = np.arange(len(names)) + (i + 0.5) * width - 0.4
            axes.bar(places, values, width, label=title, color=COLOURS[i % len(COLOURS)])
        axes.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
        axes.set(ylabel=quantity)
        axes.grid(axis="y")
        figure.legend(loc="outside right upper")
    return svg.getvalue()


def ranking_plot(ranking: Sequence[Separation]) -> str:
    best, lengths = best_of_each(ranking), sorted({separation.window_ms for separation in ranking})
    series: dict[str, Sequence[float]] = {
        f"{ms:g} ms": [own[ms].res for own in best.values()] for ms in lengths
    }
    return bar_plot(list(best), series, "RES index")


def thresholds_plot(ranking: Sequence[Separation]) -> str:
    """The index against the threshold, a panel for each feature that has one."""
    tried = sorted((s for s in ranking if s.threshold is not None), key=lambda s: s.threshold or 0)
    names, lengths = sorted({s.feature for s in tried}), sorted({s.window_ms for s in tried})
    with drawing(3 * len(names) + 0.5, 3) as (figure, svg):
        panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
        for axes, name in zip(panels, names, strict=True):
            for i, length in enumerate(lengths):
                own = [s for s in tried if (s.feature, s.window_ms) == (name, length)]
                axes.plot([s.res for s in own], label=f"{length:g} ms", markersize=4, **_look(i))
            axes.set_xticks(range(len(own)), [f"{s.threshold:g}" for s in own], rotation=45)
            axes.set(title=name, xlabel="Threshold")
            axes.grid(axis="y")
        panels[0].set(ylabel="RES index", ylim=(0, None))
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
    return svg.getvalue()


def scatter_plot(separations: Sequence[Separation], classes: Sequence[str]) -> str:
    """A panel for each feature, on the two channels where it parts the classes best."""
    columns = min(2, len(separations))
    rows = math.ceil(len(separations) / columns)
    with drawing(3.8 * columns + 1.6, 3.4 * rows) as (figure, svg):
        for i, separation in enumerate(separations):
            axes, points, labels = (
                figure.add_subplot(rows, columns, i + 1),
                separation.points,
                separation.labels,
            )
            pair = _best_channels(separation)
            x = points[:, pair[0]]
            y = points[:, pair[1]] if len(pair) > 1 else labels + np.linspace(-0.3, 0.3, len(labels))
            handles = [
                axes.scatter(x[labels == k], y[labels == k], 9, alpha=0.6, lw=0, rasterized=True, **_look(k))
                for k in range(len(classes))
            ]
            axes.set(
                title=f"{separation.feature}, {separation.window_ms:g} ms: RES {separation.res:.2f}",
                xlabel=f"Channel {pair[0] + 1}",
                ylabel=f"Channel {pair[1] + 1}" if len(pair) > 1 else "Class",
            )
        names = [_label(name) for name in classes]
        figure.legend(handles, names, loc="outside right upper", markerscale=2.5, ncols=1 + len(names) // 30)
    return svg.getvalue()


def _best_channels(separation: Separation) -> tuple[int, ...]:
    """By Wilks' lambda, which gives no credit to a second channel that repeats the first."""
    points, labels = separation.points, separation.labels
    points = (points - points.mean(axis=0)) / np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), np.inf)
    residuals = points.copy()
    for k in np.unique(labels):
        residuals[labels == k] -= points[labels == k].mean(axis=0)
    within, total = (x.T @ x + np.eye(x.shape[1]) for x in (residuals, points))

    def unexplained(pair: tuple[int, ...]) -> float:
        return float(np.linalg.det(within[np.ix_(pair, pair)]) / np.linalg.det(total[np.ix_(pair, pair)]))

    return min(combinations(range(len(total)), min(2, len(total))), key=unexplained)


def _look(number: int) -> dict[str, str]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
