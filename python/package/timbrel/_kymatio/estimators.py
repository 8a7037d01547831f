"""Kymatio's transforms as scikit-learn estimators."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from .. import numpy as frontends
from .._arguments import Device
from .frontend import Width


class _Estimator(TransformerMixin, BaseEstimator):
    """Parameters stay as they were given, so that `clone` and `set_params` work; the transform
    is built from them at each call, out of a cache."""

    _frontend: type[frontends.Scattering1D | frontends.TimeFrequencyScattering]

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Checks the parameters. Nothing is learnt, so `transform` works without it."""
        self._built()
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """From sounds by samples to sounds by features: every frame of each path in turn."""
        sounds, frontend = np.asarray(X), self._built()
        if frontend.out_type != "array" or sounds.ndim < 2:
            raise ValueError("transform needs out_type='array', and an array of sounds by samples")
        return np.reshape(frontend(sounds), (len(sounds), -1))

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """The same as `transform`."""
        return self.transform(X)

    def scattering(self, x: ArrayLike) -> Any:
        """What the transform of `timbrel.numpy` gives."""
        return self._built()(x)

    def __call__(self, x: ArrayLike) -> Any:
        """The same as `scattering`."""
        return self.scattering(x)

    def meta(self) -> dict[str, Any]:
        """Kymatio's description of the paths."""
        return self._built().meta()

    def output_size(self, detail: bool = False) -> int | Sequence[int]:
        """The number of paths, or with `detail` that of each order."""
        return self._built().output_size(detail)

    def _built(self) -> frontends.Scattering1D | frontends.TimeFrequencyScattering:
        return self._frontend(**self.get_params(deep=False))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class Scattering1D(_Estimator):
    __doc__ = frontends.Scattering1D.__doc__
    _frontend = frontends.Scattering1D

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
        self.J, self.shape, self.Q, self.T, self.max_order = J, shape, Q, T, max_order
        self.average, self.oversampling, self.stride = average, oversampling, stride
        self.out_type, self.backend, self.device = out_type, backend, device


class TimeFrequencyScattering(_Estimator):
    __doc__ = frontends.TimeFrequencyScattering.__doc__
    _frontend = frontends.TimeFrequencyScattering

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
        self.J, self.J_fr, self.Q, self.shape, self.T, self.stride = J, J_fr, Q, shape, T, stride
        self.Q_fr, self.F, self.stride_fr, self.format = Q_fr, F, stride_fr, format
        self.out_type, self.backend, self.device = out_type, backend, device
