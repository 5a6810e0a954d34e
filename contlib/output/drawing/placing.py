"""Labels that keep clear of each other. They are placed as the figure is drawn, so they follow zooming and resizing."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from ...support.arrays import Array
from .lettering import small

# Lengths are in printer's points. Markers closer than _SAME cannot be told apart, so they share one label.
_SAME, _MARKER = 3.0, 3.0
_GAPS = np.repeat([4.5, 9, 14, 20, 28, 38, 50, 66, 86, 110], 24)
_ANGLES = np.tile(np.linspace(0, 2 * np.pi, 24, endpoint=False), len(_GAPS) // 24)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Label:
    """`spots` are the places, in data coordinates, at which the point is drawn. The label goes to one of them."""

    text: str
    spots: Sequence[tuple[float, ...]]
    #: The numeral of a region lies on its spot if there is room, in points, and otherwise at the end of a leader.
    room: float | None = None


def joined(texts: Sequence[str]) -> str:
    """PD1, PD2, PD3 and H as "PD1–3, H"."""
    runs: list[tuple[str, list[int]]] = []
    parts = [re.fullmatch(r"(.*?)(\d*)", text) for text in texts]
    for code, n in sorted((part[1], int(part[2] or -1)) for part in parts if part):
        if runs and runs[-1][0] == code and runs[-1][1][-1] == n - 1:
            runs[-1][1].append(n)
        else:
            runs.append((code, [n]))
    words = [code + (str(ns[0]) if ns[0] >= 0 else "") + (f"–{ns[-1]}" if len(ns) > 1 else "") for code, ns in runs]
    return ",\n".join(", ".join(words[i : i + 3]) for i in range(0, len(words), 3))


def _overlaps(boxes: Array, others: Array) -> Array:
    """For each box (left, bottom, right, top), how many of the others it meets."""
    a, b = boxes[:, None], others[None]
    return ((a[..., :2] < b[..., 2:]) & (b[..., :2] < a[..., 2:])).all(axis=2).sum(axis=1)


def frame_of(ax: Axes) -> Array:
    """(left, bottom, right, top) on the page, in points."""
    return np.array(ax.bbox.extents) * 72 / ax.figure.dpi


class Ink:
    """How much line there is in any box, from a summed-area table with a cell for each square point."""

    def __init__(self, ax: Axes, everything: bool = False) -> None:
        """`everything` adds markers, bands, images and notes."""
        frame, scale = frame_of(ax), 72 / ax.figure.dpi
        self.origin, self.size = frame[:2], np.ceil(frame[2:] - frame[:2]).astype(int) + 1
        inked = np.zeros(self.size + 1)
        for line in ax.lines:
            joined = line.get_linestyle() != "None"
            points = np.asarray(line.get_xydata(), dtype=float).reshape(-1, 2)
            path = line.get_transform().transform(points) * scale - self.origin
            whole = np.isfinite(path).all(axis=1)
            gaps, path = np.diff(np.flatnonzero(whole)) > 1, np.clip(path[whole], -20 * self.size, 20 * self.size)
            if joined and len(path) > 1:
                length = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T) * ~gaps))
                path = np.column_stack([np.interp(np.arange(0, length[-1]), length, c) for c in path.T])
            if line.get_visible() and (joined or everything or line.get_marker() == "."):
                inked[tuple(path[((path >= 0) & (path < self.size)).all(axis=1)].astype(int).T + 1)] = 1
        if everything:
            cells = (np.argwhere(inked[::2, ::2] == 0) * 2).reshape(-1, 2)
            pixels = (cells + self.origin) / scale
            for shape in ax.collections:
                for outline in shape.get_paths():
                    inked[tuple(cells[outline.contains_points(pixels, shape.get_transform())].T)] = 1
            for artist in (*ax.images, *(text for text in ax.texts if _is_note(text))):
                a, b, c, d = self._cells(np.array(artist.get_window_extent().extents) * scale)
                inked[a:c, b:d] = 1
        self.sums = inked.cumsum(axis=0).cumsum(axis=1)

    def _cells(self, boxes: Array) -> Array:
        return np.clip(boxes - np.tile(self.origin, 2), 0, np.tile(self.size, 2)).astype(int).T

    def within(self, boxes: Array) -> Array:
        a, b, c, d = self._cells(boxes)
        return self.sums[c, d] - self.sums[a, d] - self.sums[c, b] + self.sums[a, b]


class Watcher(Artist):
    """Draws nothing. When its turn comes and the view has changed, it updates artists whose turn is later."""

    def __init__(self, ax: Any, zorder: float) -> None:
        super().__init__()
        self.ax = ax
        self.view: Any = None
        self.set(zorder=zorder, in_layout=False)
        ax.add_artist(self)

    def update_view(self, renderer: Any) -> None:
        raise NotImplementedError

    def draw(self, renderer: Any) -> None:
        ax = self.ax
        view = [ax.bbox.bounds, ax.viewLim.bounds, ax.get_xscale(), ax.get_yscale(), len(ax.lines), type(renderer)]
        view += [ax.get_proj().tolist()] if ax.name == "3d" else []
        if view != self.view:
            self.view = view
            with np.errstate(all="ignore"):
                self.update_view(renderer)


class Placer(Watcher):
    """`numerals` gives, for the present view, labels from among the texts in `spare`."""

    def __init__(
        self, ax: Axes, labels: Sequence[Label], numerals: Callable[[], list[Label]] = list, spare: Sequence[str] = ()
    ) -> None:
        super().__init__(ax, zorder=8)
        self.labels, self.numerals = labels, numerals
        self.texts = [self._text(label.text, "label", small()) for label in labels]
        self.spare = [(numeral, self._text(numeral, "numeral", small() + 1)) for numeral in spare]

    def _text(self, text: str, kind: str, size: float) -> Annotation:
        leader = {"arrowstyle": "-", "linewidth": 0.4, "color": "0.3", "shrinkA": 0}
        leader["shrinkB"] = _MARKER * (kind == "label")
        style: dict[str, Any] = {"fontsize": size, "ha": "center", "va": "center", "zorder": 9, "in_layout": False}
        style |= {"gid": f"{kind}-{text}", "label": text, "annotation_clip": False, "visible": False}
        # A faint box, not an outline, which would turn the text into paths that cannot be edited.
        veil = 0.0 if self.ax.collections else 0.55
        style["bbox"] = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": veil}
        made: Annotation = self.ax.annotate(
            text, (0, 0), (0, 0), textcoords="offset points", arrowprops=leader, **style
        )
        return made

    def _flat(self, spots: Sequence[tuple[float, ...]]) -> Array:
        points = np.asarray(spots, dtype=float)
        if self.ax.name != "3d":
            return points.reshape(-1, 2)
        projected = np.column_stack([points, np.ones(len(points))]) @ self.ax.get_proj().T
        return np.asarray(projected[:, :2] / projected[:, 3:])

    def update_view(self, renderer: Any) -> None:
        scale, frame, free = 72 / self.ax.figure.dpi, frame_of(self.ax), list(self.spare)
        labels, texts = list(self.labels), list(self.texts)
        for text in (*texts, *(text for _, text in free)):
            text.set_visible(False)
        for label in self.numerals():
            if pair := next((pair for pair in free if pair[0] == label.text), None):
                free.remove(pair)
                labels.append(label)
                texts.append(pair[1])
        spots = [self.ax.transData.transform(self._flat(label.spots)) * scale for label in labels]
        seen = [((s >= frame[:2] - 0.5) & (s <= frame[2:] + 0.5)).all(axis=1) for s in spots]
        visible = [s[inside] for s, inside in zip(spots, seen)]
        every = np.concatenate([*visible[: len(self.labels)], np.empty((0, 2))])
        markers, ink, leaders = np.hstack([every - _MARKER, every + _MARKER]), Ink(self.ax), np.empty((0, 4))
        fixed = [self.ax.get_legend(), *(text for text in self.ax.texts if text.get_in_layout() or _is_note(text))]
        boxes = [a.get_window_extent(renderer).extents for a in fixed if a is not None and a.get_visible()]
        taken = np.array(boxes).reshape(-1, 4) * scale
        numerals = sorted(range(len(self.labels), len(labels)), key=lambda i: -(labels[i].room or 0.0))
        for members in [*_groups(visible[: len(self.labels)]), *([i] for i in numerals)]:
            first, text = members[0], texts[members[0]]
            text.set_text(joined([labels[i].text for i in members]))
            rows, room = text.get_text().split("\n"), labels[first].room
            width = max(renderer.get_text_width_height_descent(r, text.get_fontproperties(), False)[0] for r in rows)
            height = 0.6 * float(text.get_fontsize()) * len(rows) + 0.4
            half = np.array([width / renderer.points_to_pixels(1) / 2 + 1.5, height])
            # From the spot to the centre of a box whose edge lies a gap away along the direction.
            offsets = _DIRECTIONS * (_GAPS + (half / np.abs(_DIRECTIONS)).min(axis=1))[:, None]
            allowed = _GAPS > (0 if room is None else 10)
            if room is not None and room > 0.75 * half.max():
                # The nearest places are then round the spot itself.
                offsets[:24] = _DIRECTIONS[:24] * np.arange(24)[:, None] / 23 * (room - 0.75 * half.max())
                allowed[:24] = True
            best = (np.inf, 0, 0, leaders)
            for which in np.flatnonzero(seen[first]).tolist():
                spot = spots[first][which]
                places = np.hstack([spot + offsets - half, spot + offsets + half])
                along = spot + _DIRECTIONS[:, None] * (_GAPS[:, None] * np.linspace(0.25, 1, 8))[..., None]
                dots = np.concatenate([along - 0.5, along + 0.5], axis=2)
                clear = (places[:, :2] >= frame[:2]).all(axis=1) & (places[:, 2:] <= frame[2:] + 2).all(axis=1)
                clear &= allowed & (_overlaps(places, np.vstack([taken, markers])) == 0)
                others = markers[np.abs(every - spot).max(axis=1) > 2 * _MARKER]
                crossed = _overlaps(dots.reshape(-1, 4), np.vstack([taken, others, leaders])).reshape(-1, 8).sum(axis=1)
                cost = _GAPS + 1.2 * ink.within(places) + 15 * (crossed + _overlaps(places, leaders))
                if room is None:
                    # A label with no leader must not sit as near to another marker as to its own.
                    cost += 12 * (_GAPS == _GAPS[0]) * (_overlaps(places + [-4, -4, 4, 4], others) > 0)
                    cost -= 1.5 * _DIRECTIONS[:, 1]
                else:
                    cost -= 30 * (_GAPS == _GAPS[0])
                cost = np.where(clear, cost + 30 * which, np.inf)
                if cost.min() < best[0]:
                    best = (cost.min(), int(which), int(cost.argmin()), dots[cost.argmin()])
            if np.isfinite(best[0]):
                _, which, k, path = best
                text.xy, text.xyann = tuple(self._flat(labels[first].spots)[which]), tuple(offsets[k])
                text.set_visible(True)
                assert text.arrow_patch is not None
                text.arrow_patch.set_visible(bool(_GAPS[k] > _GAPS[0]))
                centre = spots[first][which] + offsets[k]
                taken, leaders = np.vstack([taken, [*(centre - half), *(centre + half)]]), np.vstack([leaders, path])


def _is_note(text: Artist) -> bool:
    return text.get_gid() == "notes"


def _groups(spots: Sequence[Array]) -> list[list[int]]:
    """The labels in view, those of coinciding points together, and the most crowded first."""
    groups: list[list[int]] = []
    for i, here in enumerate(spots):
        if len(here):
            same = (g for g in groups if spots[g[0]].shape == here.shape and np.abs(spots[g[0]] - here).max() < _SAME)
            if (group := next(same, None)) is None:
                groups.append([i])
            else:
                group.append(i)
    firsts = np.array([spots[group[0]][0] for group in groups])
    return sorted(groups, key=lambda group: -np.exp(-np.hypot(*(firsts - spots[group[0]][0]).T) / 15).sum())
