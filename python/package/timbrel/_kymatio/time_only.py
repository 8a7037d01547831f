"""Kymatio's `Scattering1D`."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._arguments import Device, resolve_settings
from .frontend import Frontend, Width, plan_for, read_width
from .layout import Entry, Filter, banks


@lru_cache(maxsize=16)
def _layout(arguments: str, device: str) -> tuple[list[list[Filter]], list[tuple[int, ...]]]:
    """The filters of each order, and the key of each row."""
    plan = plan_for(arguments, device)
    return banks(plan)[:2], [tuple(n for n in row if n is not None) for row in plan.kymatio_rows()]


class TimeFrontend(Frontend):
    """Scattering along time, with the arguments, numbers and outputs of Kymatio 0.3.0.

    Args:
        J: The longest wavelet spans about 2**J samples.
        shape: The length of the signals.
        Q: Wavelets per octave in the first order, or in each of the two.
        T: The width of the average in samples, 0 for none, or "global". The default is 2**J.
        max_order: 1 or 2.
        average: False is the same as T=0.
        oversampling: Every output is sampled 2**oversampling times as densely.
        out_type: "array" gives (..., paths, frames). With no average it must be "dict" or "list".
        backend: Only the module's own is supported.
        stride: The samples between frames, a power of two, in place of `oversampling`.
        device: Where timbrel computes: "cpu", "gpu", "auto" or "ndarray".
    """

    def __init__(
        self,
        J: int,
        shape: int | Sequence[int],
        Q: int | Sequence[int] = 1,
        T: Width = None,
        max_order: int = 2,
        average: bool | None = None,
        oversampling: int = 0,
        out_type: Literal["array", "dict", "list"] = "array",
        backend: Any = None,
        *,
        stride: int | None = None,
        device: Device = "cpu",
    ) -> None:
        super().__init__()
        self._read_common(shape, Q, backend, device)
        if len(self.Q) > 2:
            raise NotImplementedError(f"Q is {Q!r}, but scattering stops at the second order")
        if average is not None and T is not None and bool(average) == (T == 0):
            raise ValueError(f"average={average} is incompatible with T={T}; give one of them")
        resolve_settings("timbre", {"kymatio": f"Scattering1D(J={J}, T={T or None})"})
        self.J, self.max_order, self.oversampling = J, max_order, oversampling
        self.T, kind = read_width("T", T, J, self.shape[0])
        self.average = (kind == "local" or kind) if average is None or average else False
        self.log2_T, self.out_type, self._stride = int(math.log2(self.T)), out_type, stride
        self._rows()

    def meta(self) -> dict[str, Any]:
        """Each row's `order` and `key`, and the `xi`, `sigma`, `j` and `n` of its wavelets, as
        arrays of shape (rows, max_order) with NaN where there is none."""
        filters, keys = _layout(self._text(), self._device)
        meta: dict[str, Any] = {"order": np.array([len(key) for key in keys])}
        for field in ("xi", "sigma", "j", "n"):
            meta[field] = np.full((len(keys), self.max_order), np.nan)
            for row, key in zip(meta[field], keys, strict=True):
                wavelets = zip(filters, key, strict=False)
                row[: len(key)] = key if field == "n" else [bank[n][field] for bank, n in wavelets]
        return meta | {"key": list(keys)}

    def output_size(self, detail: bool = False) -> int | list[int]:
        """The number of rows, or with `detail` that of each order."""
        orders = [len(key) for key in _layout(self._text(), self._device)[1]]
        return [orders.count(each) for each in range(self.max_order + 1)] if detail else len(orders)

    @property
    def stride(self) -> int:
        """The samples between frames."""
        return self._stride or 1 << max(self.log2_T - self.oversampling, 0)

    @property
    def phi_f(self) -> Filter:
        """The `xi`, `sigma` and `j` of the low-pass."""
        return Filter(xi=0, sigma=0.1 / self.T, j=self.log2_T)

    @property
    def psi1_f(self) -> list[Filter]:
        """The `xi`, `sigma` and `j` of each first-order wavelet."""
        return _layout(self._text(), self._device)[0][0]

    @property
    def psi2_f(self) -> list[Filter]:
        """The `xi`, `sigma` and `j` of each second-order wavelet."""
        return _layout(self._text(), self._device)[0][1]

    def _text(self) -> str:
        if not isinstance(self.oversampling, Integral) or self.oversampling < 0:
            raise ValueError(f"oversampling is {self.oversampling!r}; give a nonnegative integer")
        if not self.average and self._stride is not None:
            raise ValueError("stride is incompatible with T=0; use `oversampling`")
        width = "global" if self.average == "global" else self.T if self.average else None
        return (
            f"Scattering1D(J={self.J}, Q=({','.join(map(str, self.Q))}), T={width}, "
            f"max_order={self.max_order}, oversampling={self.oversampling}, stride={self._stride})"
        )

    def _rows(self) -> int:
        return len(_layout(self._text(), self._device)[1])

    def _entries(self) -> Iterator[Entry]:
        filters, keys = _layout(self._text(), self._device)
        for row, key in enumerate(keys):
            j = tuple(bank[n]["j"] for bank, n in zip(filters, key, strict=False))
            yield row, {"j": j, "n": key}
