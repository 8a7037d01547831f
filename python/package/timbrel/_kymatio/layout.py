"""Where Kymatio's paths lie among the engine's rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from .. import _native

Average = Literal["local", "global", False]
# An entry of `out_type="list"`: its row or rows, and all of its fields but `coef`.
Entry = tuple[int | slice, dict[str, Any]]


class Filter(dict[str, Any]):
    """A filter's `xi`, `sigma` and `j`."""

    def __missing__(self, key: str) -> Any:
        if key == "levels":
            raise NotImplementedError("timbrel does not support reading a filter's 'levels'")
        raise KeyError(key)


def banks(plan: _native.Plan) -> list[list[Filter]]:
    """The filters of the first order, of the second, and along frequency."""
    every = plan.kymatio_filters()
    return [[Filter(xi=xi, sigma=sigma, j=j) for xi, sigma, j in bank] for bank in every]


@dataclass(frozen=True)
class Group:
    """The rows of one rate and one filter along frequency. The first order has no rate."""

    n2: int | None
    n_fr: int
    start: int
    rows: int
    n1_max: int
    n1_stride: int

    @property
    def key(self) -> tuple[int, ...]:
        return (self.n_fr,) if self.n2 is None else (self.n2, self.n_fr)

    @property
    def positions(self) -> range:
        return range(0, self.n1_max, self.n1_stride)


class Layout:
    """A plan's rows, grouped and labelled as Kymatio does.

    Args:
        plan: In Kymatio's convention.
        average_fr: The kind of average along frequency.
        stride_fr: The rows between the outputs of a local average.
        lowpass_stride: What the rows of the low-pass along frequency are labelled by.
    """

    def __init__(
        self, plan: _native.Plan, average_fr: Average, stride_fr: int, lowpass_stride: int
    ) -> None:
        self.bands, self.rates, self.scales = banks(plan)
        self.groups: list[Group] = []
        self.rows = 0
        for (n2, n_fr), run in groupby(row[1:] for row in plan.kymatio_rows()):
            start, rows = self.rows, len(list(run))
            self.rows += rows
            if n_fr is None:
                continue
            n1_max = sum(n2 is None or band["j"] < self.rates[n2]["j"] for band in self.bands)
            strides = {"local": stride_fr, "global": n1_max, False: 2 ** self.scales[n_fr]["j"]}
            stride = strides[average_fr] if n_fr else lowpass_stride
            self.groups.append(Group(n2, n_fr, start, rows, n1_max, stride))
        in_time_format = (range(g.start, g.start + len(g.positions)) for g in self.groups)
        self.time_rows = [0, *(row for rows in in_time_format for row in rows)]

    def entries(self, format: str) -> Iterator[Entry]:
        """The entries, in the order of their rows."""
        yield 0, {"j": (), "n": (), "order": 0}
        for group in self.groups:
            scale = self.scales[group.n_fr]
            fields = {
                "j": (-1,) if group.n2 is None else (-1, self.rates[group.n2]["j"]),
                "j_fr": (scale["j"],),
                "n_fr": (group.n_fr,),
                "spin": np.sign(scale["xi"]),
            }
            order = len(group.key)
            if format == "joint":
                rows = min(group.rows, 1 + group.n1_max // group.n1_stride)
                fields |= {"n1_max": group.n1_max, "n1_stride": group.n1_stride}
                yield (
                    slice(group.start, group.start + rows),
                    fields | {"n": group.key, "order": order},
                )
                continue
            for row, n1 in enumerate(group.positions, group.start):
                # Kymatio's lists in this format count the order from 0; its `meta` does not.
                yield row, fields | {"n": (n1, *group.key), "order": order - 1}

    def meta(self, format: str, with_waveform: bool, sort: bool) -> dict[str, Any]:
        """Kymatio's `meta()`."""
        paths: list[tuple[tuple[int, ...], Group, int | range]]
        if format == "joint":
            paths = [(group.key, group, group.positions) for group in self.groups]
        else:
            paths = [((n1, *g.key), g, n1) for g in self.groups for n1 in g.positions]
        if sort:
            paths.sort(key=lambda path: (len(path[0]), path[0]))
        indices: list[tuple[Any, int | None, int | None]] = [(None, None, None)] * with_waveform
        indices += [(n1, group.n2, group.n_fr) for _, group, n1 in paths]
        n1, n2, n_fr = (
            [np.nan if n is None else n for n in ns] for ns in zip(*indices, strict=True)
        )
        meta: dict[str, Any] = {
            "key": [(), *(key for key, _, _ in paths)],
            "n": np.array(list(zip(n1, n2, strict=True)), dtype=object),
            "n_fr": np.array(n_fr),
            "order": np.array([0] * with_waveform + [len(group.key) for _, group, _ in paths]),
        }
        for field in ("xi", "sigma", "j"):
            along_time = [_look_up(self.bands, n1, field), _look_up(self.rates, n2, field)]
            meta[field] = np.array(along_time).T
            meta[f"{field}_fr"] = np.array(_look_up(self.scales, n_fr, field))
        return meta | {"spin": np.sign(meta["xi_fr"])}


def _look_up(bank: list[Filter], indices: list[Any], field: str) -> list[float]:
    return [float(bank[n][field]) if isinstance(n, int) else np.nan for n in indices]
