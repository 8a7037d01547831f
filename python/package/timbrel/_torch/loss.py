"""The scattering distance as a loss to train with."""

import json
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from .. import _native
from .._arguments import Device, Floats, Setting, as_floats, as_rate, resolve_settings
from .._coefficients import paths_from
from .comparison import compare, store
from .derivatives import check_real, outside_compiler

# From an array of hertz to a weight for each.
Weighting = Callable[[NDArray[np.float64]], ArrayLike]


class Target(NamedTuple):
    """What `ScatteringLoss.prepare` gives. A DataLoader stacks these as it does tensors.

    Attributes:
        coefficients: Of shape (..., values), with the batch's axes first. It must stay float32.
    """

    coefficients: Tensor


class ScatteringLoss(torch.nn.Module):
    """The distance between the joint time-frequency scattering of two sounds.

    It is the weighted mean of |c(S y) - c(S x)| over paths, frames, channels and windows, where c
    is the compression, and S is scaled so that a target's coefficients are about 1.

    >>> loss = ScatteringLoss(44100)
    >>> loss(prediction, target).backward()

    Args:
        sample_rate: That of the sounds, which are not resampled.
        window: T, such as "250ms", or several. The loss is blind to shifts much shorter than it.
        compression: "log" for log(1 + S / knee), a power p for (S + knee)**p, or None.
        knee: Where the compression bends. A lower one hears fainter sound.
        norm: "l1", "l2" (the root mean square) or "squared".
        order_weights: What the first and the second order count for.
        frequency_weights: Takes an array of the paths' frequencies in hertz to their weights.
        rate_weights: The same for the modulation rates of the second order.
        mid_side: Compares the mid and side of stereo sounds as well as left and right.
        normalize: Divides both sounds by the target's root mean square, or by -60 dB if that
            is more.
        rate_subsets: Deals the rates in turn into this many subsets. In training mode each call
            computes one at random, which gives the whole loss on average.
        seed: Of those draws. The default follows `torch.manual_seed`.
        reduction: "mean", "sum", or "none" for each sound's loss.
        device: Where timbrel computes: "cpu", "gpu", "auto" or "ndarray".
        **settings: As in `timbrel.Scattering`. The default preset is "metamer".
    """

    reduction: str
    _recipe: tuple[list[str], int, str, str]
    _weights: Floats
    _engine: _native.Loss
    _random: np.random.Generator

    def __init__(
        self,
        sample_rate: float,
        *,
        window: Setting | Sequence[Setting] = None,
        compression: Literal["log"] | float | None = "log",
        knee: float = 0.1,
        norm: Literal["l1", "l2", "squared"] = "l1",
        order_weights: tuple[float, float] = (1, 1),
        frequency_weights: Weighting | None = None,
        rate_weights: Weighting | None = None,
        mid_side: bool = False,
        normalize: bool = True,
        rate_subsets: int = 1,
        seed: int | None = None,
        reduction: Literal["mean", "sum", "none"] = "mean",
        device: Device = "cpu",
        **settings: Setting,
    ) -> None:
        super().__init__()
        if norm not in ("l1", "l2", "squared"):
            raise ValueError(f"norm is {norm!r}; give 'l1', 'l2' or 'squared'")
        if not isinstance(rate_subsets, Integral) or int(rate_subsets) < 1:
            raise ValueError(f"rate_subsets is {rate_subsets!r}; give a whole number from 1")
        if not np.isfinite(knee):
            raise ValueError(f"the knee is {knee}; give a finite number")
        self.reduction = reduction
        self._reduce(torch.zeros(()))
        self._options: dict[str, Any] = {
            "compression": _compression(compression),
            "knee": float(knee),
            "norm": norm,
            "normalize": bool(normalize),
            "mid_side": bool(mid_side),
            "rate_subsets": int(rate_subsets),
        }
        windows = _windows(window, settings)
        self._recipe = (windows, as_rate(sample_rate), json.dumps(self._options), device)
        engine = _native.Loss(*self._recipe)
        self._weights = _weights(engine, order_weights, frequency_weights, rate_weights)
        self._engine = engine.weighted(self._weights)
        # PyTorch's own generators may not be used under `vmap`.
        self._random = np.random.default_rng(torch.initial_seed() if seed is None else seed)

    @outside_compiler
    def forward(self, prediction: Tensor, target: Tensor | Target) -> Tensor:
        """Compares sounds of shape (batch, channels, samples), (batch, samples) or (samples,).
        With `mid_side`, two axes are (channels, samples). Batches are broadcast, so one target
        serves any number of predictions.

        The result is on the prediction's device, in its type or at least float32.
        """
        sounds = self._with_channels("the prediction", prediction)
        if isinstance(target, Target):
            targets, axes = target.coefficients.detach(), 1
        else:
            targets, axes = self._with_channels("the target", target), 2
        try:
            batch = torch.broadcast_shapes(sounds.shape[:-2], targets.shape[:-axes])
        except RuntimeError:
            batch = None
        if batch is None or (axes == 2 and targets.shape[-2:] != sounds.shape[-2:]):
            raise ValueError(
                f"the prediction's batch, channels and samples are {tuple(sounds.shape)}, "
                f"and do not match the target's shape, {tuple(targets.shape)}"
            )
        count = self._options["rate_subsets"]
        subset = int(self._random.integers(count)) if self.training and count > 1 else None
        sounds = sounds.expand(*batch, -1, -1)
        targets = targets.expand(*batch, *targets.shape[-axes:])
        return self._reduce(compare(self._engine, subset, sounds, targets))

    @outside_compiler
    def prepare(self, target: Tensor) -> Target:
        """Computes a target's coefficients once. Give the result in the target's place."""
        return Target(store(self._engine, self._with_channels("the target", target).detach()))

    def extra_repr(self) -> str:
        options = self._options | {"reduction": self.reduction}
        return ", ".join([str(self._recipe[1]), *(f"{k}={v!r}" for k, v in options.items())])

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()
        return {name: value for name, value in state.items() if name != "_engine"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._engine = _native.Loss(*self._recipe).weighted(self._weights)

    def _with_channels(self, name: str, sounds: Tensor) -> Tensor:
        check_real(name, sounds)
        if sounds.ndim == 0 or sounds.numel() == 0:
            raise ValueError(f"{name} has no samples: its shape is {tuple(sounds.shape)}")
        has_channels = sounds.ndim > (1 if self._options["mid_side"] else 2)
        return sounds if has_channels else sounds.unsqueeze(-2)

    def _reduce(self, losses: Tensor) -> Tensor:
        if self.reduction not in ("mean", "sum", "none"):
            raise ValueError(f"reduction is {self.reduction!r}; give 'mean', 'sum' or 'none'")
        if self.reduction == "none":
            return losses
        return cast(Tensor, getattr(losses, self.reduction)())


def _compression(compression: object) -> str | dict[str, float]:
    if compression in (None, "none", "log"):
        return str(compression).lower()
    if not isinstance(compression, Real) or not 0 < float(compression) <= 1:
        raise ValueError(
            f"compression is {compression!r}; give 'log', None, or a power over 0 and at most 1"
        )
    return {"power": float(compression)}


def _windows(window: Setting | Sequence[Setting], settings: dict[str, Setting]) -> list[str]:
    """The settings of each window's plan."""
    if "analysis_rate" in settings:
        raise ValueError("a loss works at the sounds' own rate; lower max_frequency to save time")
    several = window if isinstance(window, Sequence) and not isinstance(window, str) else [window]
    own = [{} if each is None else {"window": each} for each in several]
    return [resolve_settings("metamer", settings | each) for each in own]


def _weights(
    engine: _native.Loss,
    by_order: tuple[float, float],
    by_frequency: Weighting | None,
    by_rate: Weighting | None,
) -> Floats:
    """Each path's weight."""
    if np.shape(by_order) != (2,):
        raise ValueError(f"order_weights is {by_order!r}; give one for each of the two orders")
    paths = paths_from(engine.paths())
    second = paths.order == 2
    weights = np.where(second, by_order[1], by_order[0]).astype(np.float64)
    if by_frequency is not None:
        weights *= np.asarray(by_frequency(paths.frequency_hz.copy()))
    if by_rate is not None:
        weights[second] *= np.asarray(by_rate(paths.rate_hz[second]))
    return as_floats(weights)
