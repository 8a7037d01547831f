"""What the NumPy and PyTorch transforms share."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, Literal, NoReturn

from .. import _native
from .._arguments import Device, resolve_settings
from .layout import Average, Filter, Layout

Width = float | Literal["global"] | None
_OTHER_TRANSFORMS = ("Scattering1D", "Scattering2D", "HarmonicScattering3D")


def refuse_other_transforms(name: str) -> NoReturn:
    """A module's `__getattr__`."""
    if name in _OTHER_TRANSFORMS:
        raise NotImplementedError(f"timbrel does not support {name}, only TimeFrequencyScattering")
    raise AttributeError(name)


def _as_tuple(value: int | Sequence[int]) -> tuple[int, ...]:
    return tuple(value) if isinstance(value, Sequence) else (value,)


def _average(name: str, width: Width, octaves: int, longest: int) -> tuple[float, Average]:
    """T or F as a number, and the kind of average that it asks for."""
    if width is None:
        return 2**octaves, "local"
    if isinstance(width, str) or width == 0:
        return 2**octaves, "global" if width else False
    if width > longest:
        raise ValueError(f'{name} is {width}, over the input length {longest}; try {name}="global"')
    return width, "local"


@lru_cache(maxsize=16)
def _layout(arguments: str, device: str, average: Average, stride: int, lowpass: int) -> Layout:
    """Native objects live here and not in the transforms, which can thus be pickled and copied."""
    plan = _native.Plan(resolve_settings("timbre", {"kymatio": arguments}), 1, device)
    return Layout(plan, average, stride, lowpass)


class Frontend:
    """Joint time-frequency scattering with Kymatio's arguments and outputs.

    Args:
        J: The longest wavelet along time spans about 2**J samples.
        J_fr: The longest wavelet along frequency spans about 2**J_fr rows.
        Q: Wavelets per octave in the first order, or in each of the two.
        shape: The length of the signals.
        T: The width of the average over time in samples, or "global". The default is 2**J.
        stride: The samples between frames, a power of two.
        Q_fr: Wavelets per octave along frequency.
        F: The width of the average along frequency in rows, 0 or "global". The default is 2**J_fr.
        stride_fr: The rows between the outputs of that average, a power of two.
        out_type: "array", "dict" or "list".
        format: "time" gives (..., paths, frames); "joint" gives (..., paths, rows, frames).
        backend: Only the module's own is supported.
        device: Where timbrel computes: "cpu", "gpu", "auto" or "ndarray".

    Raises:
        NotImplementedError: For T=0, which Kymatio has and timbrel lacks.
    """

    frontend_name: str
    max_order = 2
    J: int
    J_fr: int
    Q: tuple[int, ...]
    Q_fr: tuple[int, ...]
    shape: tuple[int, ...]
    T: float
    F: float
    log2_T: int
    log2_F: int
    stride: int
    stride_fr: int
    average: Average
    average_fr: Average
    out_type: str
    format: str
    _arguments: str
    _device: str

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
        backend: str | None = None,
        *,
        device: Device = "cpu",
    ) -> None:
        super().__init__()
        if backend not in (None, self.frontend_name):
            raise NotImplementedError(f"timbrel does not support backend={backend!r}; see `device`")
        if T == 0:
            raise NotImplementedError("timbrel does not support T=0, which is no average over time")
        self.shape, self.Q, self.Q_fr = _as_tuple(shape), _as_tuple(Q), _as_tuple(Q_fr)
        if len(self.shape) != 1 or not isinstance(self.shape[0], Integral) or self.shape[0] < 1:
            raise ValueError(f"shape is {shape!r}; give the number of samples")
        self.Q += (1,) * (len(self.Q) == 1)
        self.J, self.J_fr, self.out_type, self.format = J, J_fr, out_type, format
        self._device = device
        self._arguments = (
            f"J={J}, J_fr={J_fr}, Q=({','.join(map(str, self.Q))}), T={T}, F={F}, stride={stride}, "
            f"Q_fr=({','.join(map(str, self.Q_fr))}), stride_fr={stride_fr}"
        )
        resolve_settings("timbre", {"kymatio": self._arguments})
        self.T, self.average = _average("T", T, J, self.shape[0])
        self.F, self.average_fr = _average("F", F, J_fr, (J + 1) * self.Q[0])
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
        if self.format not in ("time", "joint"):
            raise ValueError(f"format is {self.format!r}; give 'time' or 'joint'")
        if self.out_type not in ("array", "dict", "list"):
            raise ValueError(f"out_type is {self.out_type!r}; give 'array', 'dict' or 'list'")
        # Kymatio labels the low-pass's rows 2**J_fr apart even when they lie closer. We follow it
        # at its default F, and the definitions elsewhere.
        span = 2**self.J_fr
        lowpass_stride = span if span == self.F else min(span, self.stride_fr)
        arguments = f"{self._arguments}, format={self.format}"
        return _layout(arguments, self._device, self.average_fr, self.stride_fr, lowpass_stride)

    def _check_length(self, shape: Sequence[int]) -> None:
        if tuple(shape[-1:]) != self.shape:
            raise ValueError(f"the input's shape is {tuple(shape)}; it must end in {self.shape[0]}")

    def _arrange(self, layout: Layout, values: Any) -> Any:
        """From an array or a tensor of shape (..., rows, frames) to Kymatio's output."""
        if self.out_type != "array":
            entries = layout.entries(self.format)
            paths = [{"coef": values[..., rows, :], **fields} for rows, fields in entries]
            return paths if self.out_type == "list" else {path["n"]: path["coef"] for path in paths}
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
