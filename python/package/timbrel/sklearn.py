"""Estimators for scikit-learn: the three stages of the timbre metric, and Kymatio's transforms.

>>> make_pipeline(ScatteringFeatures(44100), LogCompression(), LMNN(), KNeighborsClassifier())
"""

import json
import os
from collections.abc import Mapping
from itertools import islice
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
)
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from . import _native
from ._arguments import Device, Floats, Setting, as_floats, from_bytes
from ._files import read
from ._kymatio.estimators import Scattering1D, TimeFrequencyScattering
from ._scattering import Scattering

__all__ = [
    "LMNN",
    "LogCompression",
    "Scattering1D",
    "ScatteringFeatures",
    "TimeFrequencyScattering",
]

_SIGNALS_AT_ONCE = 64


class ScatteringFeatures(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Turns each sound into its scattering coefficients, averaged over time.

    X is an array of sounds by samples, or a list of vectors of any lengths, or of files' names.
    Nothing is learnt. A parameter that is None keeps the preset's value.

    Args:
        sample_rate: That of the vectors. Files are resampled to it.
        preset: The settings to start from.
        kind: "joint", "separable", "time", "scalogram" or "spiral".
        window: T, such as "500ms".
        transposition: F, such as "2oct".
        frequencies_per_octave: Q1.
        max_rate: The highest modulation rate, such as "50Hz".
        settings: Any other settings of `timbrel.Scattering`.
        device: As in `timbrel.Scattering`.
        salvage: As in `timbrel.read`.

    Attributes:
        paths_: What each feature measures.
    """

    salvage = False  # An unpickled estimator may have no value of its own.

    def __init__(
        self,
        sample_rate: float = 44100,
        *,
        preset: str | None = None,
        kind: str | None = None,
        window: Setting = None,
        transposition: Setting = None,
        frequencies_per_octave: int | None = None,
        max_rate: Setting = None,
        settings: Mapping[str, Setting] | None = None,
        device: Device = "cpu",
        salvage: bool = False,
    ) -> None:
        self.sample_rate = sample_rate
        self.preset = preset
        self.kind = kind
        self.window = window
        self.transposition = transposition
        self.frequencies_per_octave = frequencies_per_octave
        self.max_rate = max_rate
        self.settings = settings
        self.device = device
        self.salvage = salvage

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Builds the transform."""
        names = ("preset", "window", "transposition", "frequencies_per_octave", "max_rate")
        named = {"transform": self.kind} | {name: getattr(self, name) for name in names}
        settings = {**(self.settings or {}), **{k: v for k, v in named.items() if v is not None}}
        self.scattering_ = Scattering(self.sample_rate, device=self.device, **settings)
        self.paths_ = self.scattering_.paths
        self._n_features_out = len(self.paths_.order)
        return self

    def transform(self, X: Any) -> Floats:
        """Gives an array of sounds by paths."""
        check_is_fitted(self)
        # Iterating over a data frame would give its columns' names.
        sounds, rows = iter(X.to_numpy() if hasattr(X, "to_numpy") else X), []
        while some := [self._samples(sound) for sound in islice(sounds, _SIGNALS_AT_ONCE)]:
            rows += [result.pooled() for result in self.scattering_.batch(some)]
        return np.array(rows, np.float32).reshape(-1, self._n_features_out)

    def _samples(self, sound: Any) -> Any:
        if not isinstance(sound, str | os.PathLike):
            return sound
        return read(sound, self.scattering_.sample_rate, salvage=self.salvage)[0]


class _Float32(TransformerMixin, BaseEstimator):
    """Every stage computes in float32."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags


class LogCompression(OneToOneFeatureMixin, _Float32):
    """log(1 + S / (epsilon * median)) and then zero mean and unit variance, feature by feature.

    Args:
        epsilon: Where the logarithm bends, as a share of the median. None only standardises.

    Attributes:
        knee_: epsilon times each feature's median.
        mean_: Each feature's mean after the logarithm.
        scale_: Its standard deviation.
    """

    def __init__(self, epsilon: float | None = 1e-3) -> None:
        self.epsilon = epsilon

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learns the medians, means and deviations."""
        self._statistics = _native.fit_compression(self._checked(X, reset=True), self.epsilon)
        learnt = json.loads(self._statistics)
        self.knee_, self.mean_, self.scale_ = (
            np.array(learnt[name], np.float32) for name in ("knee", "mean", "deviation")
        )
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Compresses and standardises."""
        check_is_fitted(self)
        points = self._checked(X, reset=False)
        return from_bytes(_native.apply_compression(points, self._statistics), *points.shape)

    def _checked(self, X: ArrayLike, reset: bool) -> Floats:
        points = as_floats(validate_data(self, X, dtype=np.float32, reset=reset))
        if self.epsilon is not None:
            check_non_negative(points, type(self).__name__)
        return points

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self.epsilon is not None
        return tags


class LMNN(ClassNamePrefixFeaturesOutMixin, _Float32):
    """Large-margin nearest neighbours: a linear map under which each class lies close together.

    Args:
        n_components: The dimensions of the output, "full", or "auto" as on the command line.
        n_neighbors: The target neighbours of each point.
        targets: Whether they come from the "same" class or from "any".
        generalize: Regularises, and stops where held-out points score best.
        max_iter: The most steps of descent. None is the command line's default.
        random_state: Picks the held-out points.
        device: As in `timbrel.Scattering`.

    Attributes:
        components_: The map, of shape (components, features).
        n_iter_: The steps that were taken.
    """

    def __init__(
        self,
        n_components: int | Literal["auto", "full"] = "auto",
        *,
        n_neighbors: int = 5,
        targets: Literal["same", "any"] = "same",
        generalize: bool = True,
        max_iter: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        device: Device = "cpu",
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.targets = targets
        self.generalize = generalize
        self.max_iter = max_iter
        self.random_state = random_state
        self.device = device

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learns the map from standardised features and their classes."""
        points, labels = validate_data(self, X, y, dtype=np.float32, ensure_min_samples=2)
        check_classification_targets(labels)
        seed = self.random_state
        request = {
            "rank": str(self.n_components),
            "neighbors": self.n_neighbors,
            "targets": self.targets,
            "generalize": bool(self.generalize),
            "max_steps": self.max_iter,
            "seed": seed if isinstance(seed, Integral) else check_random_state(seed).randint(2**31),
            "device": self.device,
        }
        classes = np.unique(labels, return_inverse=True)[1].tolist()
        matrix, self.n_iter_ = _native.fit_metric(as_floats(points), classes, request)
        self.components_ = from_bytes(matrix, -1, points.shape[1])
        self._n_features_out = len(self.components_)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float32]:
        """Takes points to the metric's space."""
        check_is_fitted(self)
        return as_floats(validate_data(self, X, dtype=np.float32, reset=False)) @ self.components_.T

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
