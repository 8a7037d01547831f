"""Kymatio's `TimeFrequencyScattering`."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, Literal

from .._arguments import Device, resolve_settings
from .frontend import Frontend, Width, as_tuple, plan_for, read_width
from .layout import Average, Entry, Filter, Layout


@lru_cache(maxsize=16)
def _layout(arguments: str, device: str, average: Average, stride: int, lowpass: int) -> Layout:
    return Layout(plan_for(arguments, device), average, stride, lowpass)


class JointFrontend(Frontend):
    """Joint time-frequency scattering with Kymatio's arguments and outputs.

    Args:
        J: The longest wavelet along time spans about 2**J samples.
        J_fr: The longest wavelet along frequency spans about 2**J_fr rows.
        Q: Wavelets per octave in the first order, or in each of the two.
        shape: The length of the signals.
        T: The width of the average over time in samples, 0 or "global". The default is 2**J.
        stride: The samples between frames, a power of two.
        Q_fr: Wavelets per octave along frequency.
        F: The width of the average along frequency in rows, 0 or "global". The default is 2**J_fr.
        stride_fr: The rows between the outputs of that average, a power of two.
        out_type: "array", "dict" or "list". With T=0 it cannot be "array".
        format: "time" gives (..., paths, frames); "joint" gives (..., paths, rows, frames).
        backend: Only the module's own is supported.
        device: Where timbrel computes: "cpu", "gpu", "auto" or "ndarray".
    """

    max_order = 2
    J: int
    J_fr: int
    Q_fr: tuple[int, ...]
    T: float
    F: float
    log2_T: int
    log2_F: int
    stride: int
    stride_fr: int
    average_fr: Average
    format: str
    _arguments: str

    def __init__(
        self,
        J: int,
        J_fr: int,
        Q: int | Sequence[int],
        shape: int | Sequence[int],
        T: Width = None,
        stride: int | None = None,
        Q_fr: int | Sequence[int] = 1,
        F: Width = None,
        stride_fr: int | None = None,
        out_type: Literal["array", "dict", "list"] = "array",
        format: Literal["time", "joint"] = "time",
        backend: Any = None,
        *,
        device: Device = "cpu",
    ) -> None:
        super().__init__()
        self._read_common(shape, Q, backend, device)
        if T == 0 and stride is not None:
            raise ValueError("stride is incompatible with T=0; leave it out")
        self.J, self.J_fr, self.out_type, self.format = J, J_fr, out_type, format
        self.Q_fr = as_tuple(Q_fr)
        self._arguments = (
            f"J={J}, J_fr={J_fr}, Q=({','.join(map(str, self.Q))}), T={T or None}, F={F}, "
            f"stride={stride}, Q_fr=({','.join(map(str, self.Q_fr))}), stride_fr={stride_fr}"
        )
        resolve_settings("timbre", {"kymatio": self._arguments})
        self.T, self.average = read_width("T", T, J, self.shape[0])
        self.F, self.average_fr = read_width("F", F, J_fr, (J + 1) * self.Q[0])
        self.log2_T, self.log2_F = int(math.log2(self.T)), int(math.log2(self.F))
        self.stride, self.stride_fr = stride or 2**self.log2_T, stride_fr or 2**self.log2_F
        self.log2_stride = int(math.log2(self.stride))
        self.log2_stride_fr = int(math.log2(self.stride_fr))
        self._layout()

    def meta(self, *, sort: bool = True) -> dict[str, Any]:
        """Kymatio's description of the paths: `key`, `order`, `n`, `xi`, `sigma`, `j`, their
        `_fr` forms, and `spin`.

        Kymatio sorts it by key, which with format="time" is not the order of the output's rows.
        `sort=False` gives the rows' own order.
        """
        is_joint_array = (self.format, self.out_type) == ("joint", "array")
        return self._layout().meta(self.format, not is_joint_array, sort)

    def output_size(self, detail: bool = False) -> int | tuple[int, ...]:
        """The number of keys in `meta`, or with `detail` the paths of each order."""
        meta = self.meta()
        return tuple(Counter(meta["order"]).values()) if detail else len(meta["key"])

    @property
    def psi1_f(self) -> list[Filter]:
        """The `xi`, `sigma` and `j` of each first-order wavelet."""
        return self._layout().bands

    @property
    def psi2_f(self) -> list[Filter]:
        """The `xi`, `sigma` and `j` of each second-order wavelet."""
        return self._layout().rates

    @property
    def filters_fr(self) -> tuple[Filter, list[Filter]]:
        """The average along frequency, and the low-pass and wavelets that `n_fr` counts."""
        return Filter(xi=0, sigma=0.1 / self.F, j=self.log2_F), self._layout().scales

    def _layout(self) -> Layout:
        self._check_out_type()
        # Kymatio labels the low-pass's rows 2**J_fr apart even when they lie closer. We follow it
        # at its default F, and the definitions elsewhere.
        span = 2**self.J_fr
        lowpass_stride = span if span == self.F else min(span, self.stride_fr)
        return _layout(self._text(), self._device, self.average_fr, self.stride_fr, lowpass_stride)

    def _text(self) -> str:
        if self.format not in ("time", "joint"):
            raise ValueError(f"format is {self.format!r}; give 'time' or 'joint'")
        return f"{self._arguments}, format={self.format}"

    def _rows(self) -> int:
        return self._layout().rows

    def _entries(self) -> Iterator[Entry]:
        return self._layout().entries(self.format)

    def _as_array(self, values: Any) -> Any:
        layout = self._layout()
        if self.format == "time":
            is_whole = len(layout.time_rows) == layout.rows
            return values if is_whole else values[..., layout.time_rows, :]
        heights = {group.rows for group in layout.groups}
        if len(heights) > 1 or not self.average_fr:
            raise ValueError(
                "with this F or stride_fr the paths differ in height, and make no joint array; "
                "use format='time', out_type='dict' or out_type='list'"
            )
        return values[..., 1:, :].reshape(*values.shape[:-2], -1, *heights, values.shape[-1])
