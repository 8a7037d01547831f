"""The engine's loss as an operation of PyTorch's.

A sound's loss is one number, so its gradient also gives its derivative along any direction.
"""

from typing import Any, cast

import torch
from torch import Tensor

from .. import _native
from .._arguments import Floats, from_bytes
from .derivatives import Derivative, batch_first, expects_gradient, like, on_host


def compare(engine: _native.Loss, subset: int | None, sounds: Tensor, targets: Tensor) -> Tensor:
    """From (..., channels, samples) to (...). The targets have that shape too, or else are stored
    coefficients of shape (..., values)."""
    call = _Call(engine, subset, (expects_gradient(sounds), expects_gradient(targets)))
    return cast(Tensor, _Compare.apply(sounds, targets, call))


def store(engine: _native.Loss, targets: Tensor) -> Tensor:
    """From (..., channels, samples) to (..., values)."""
    return cast(Tensor, _Store.apply(targets, engine))


def _flat(tensor: Tensor, batch_axes: int, may_share: bool = False) -> Floats:
    """With one axis for the batch. One sound that was broadcast to all of it may stay one."""
    steps = zip(tensor.shape[:batch_axes], tensor.stride(), strict=False)
    if may_share and all(size == 1 or stride == 0 for size, stride in steps):
        tensor = tensor[(slice(1),) * batch_axes]
    return on_host(tensor).reshape(-1, *tensor.shape[batch_axes:])


class _Call:
    """One call of a loss. The gradients that are `expected` come with the losses, so that nothing
    as large as a trace is kept."""

    def __init__(
        self, engine: _native.Loss, subset: int | None, expected: tuple[bool, bool]
    ) -> None:
        self.engine, self.subset, self.expected = engine, subset, expected
        self.gradients: dict[tuple[int, torch.Size], bytearray] = {}

    def losses(self, sounds: Tensor, targets: Tensor, wanted: tuple[bool, bool]) -> list[float]:
        axes = sounds.ndim - 2
        if sounds.is_meta or targets.is_meta:
            losses = [0.0] * sounds.shape[:-2].numel()
            gradients = [bytearray(4 * sounds.numel() * side) for side in wanted]
        else:
            arrays = _flat(sounds, axes), _flat(targets, axes, may_share=not wanted[1])
            losses, *gradients = self.engine.compare(*arrays, self.subset, wanted)
        self.gradients |= {(side, sounds.shape): g for side, g in enumerate(gradients) if g}
        return losses

    def gradient(self, sounds: Tensor, targets: Tensor, side: int) -> Tensor:
        """With respect to the sounds if `side` is 0, and to the targets if it is 1."""
        if (side, sounds.shape) not in self.gradients:
            self.losses(sounds, targets, (side == 0, side == 1))
        return like((sounds, targets)[side], self.gradients[side, sounds.shape], *sounds.shape)


def _result_type(sounds: Tensor) -> torch.dtype:
    return torch.promote_types(sounds.dtype, torch.float32)


class _Compare(torch.autograd.Function):
    @staticmethod
    def forward(sounds: Tensor, targets: Tensor, call: _Call) -> Tensor:
        losses = call.losses(sounds, targets, call.expected)
        result = torch.tensor(losses, dtype=_result_type(sounds), device=sounds.device)
        return result.reshape(sounds.shape[:-2]).clone()

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        *tensors, context.call = inputs
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)
        # A side that does not move then has no direction, and costs nothing.
        context.set_materialize_grads(False)

    @staticmethod
    def backward(context: Any, cotangents: Tensor | None) -> tuple[Tensor | None, ...]:
        tensors, gradients = context.saved_tensors, list[Tensor | None]([None] * 3)
        for side, tensor in enumerate(tensors):
            if cotangents is not None and context.needs_input_grad[side]:
                gradient = _Gradient.apply(*tensors, context.call, side)
                gradients[side] = gradient * cotangents[..., None, None].to(tensor.device)
        return tuple(gradients)

    @staticmethod
    def jvp(context: Any, *directions: Tensor | None) -> Any:
        sounds, targets = context.saved_tensors
        slopes = [
            _Gradient.apply(sounds, targets, context.call, side) * direction
            for side, direction in enumerate(directions)
            if direction is not None and direction.ndim == sounds.ndim
        ]
        return sum(each.to(sounds.device, _result_type(sounds)).sum((-2, -1)) for each in slopes)

    @staticmethod
    def vmap(info: Any, axes: Any, sounds: Tensor, targets: Tensor, call: _Call) -> Any:
        return _Compare.apply(*batch_first(info.batch_size, axes, sounds, targets), call), 0


class _Gradient(Derivative):
    @staticmethod
    def forward(sounds: Tensor, targets: Tensor, call: _Call, side: int) -> Tensor:
        return call.gradient(sounds, targets, side)

    @staticmethod
    def vmap(info: Any, axes: Any, sounds: Tensor, targets: Tensor, *rest: Any) -> Any:
        return _Gradient.apply(*batch_first(info.batch_size, axes, sounds, targets), *rest), 0


class _Store(torch.autograd.Function):
    @staticmethod
    def forward(targets: Tensor, engine: _native.Loss) -> Tensor:
        stored = engine.coefficients(_flat(targets, targets.ndim - 2))
        return torch.from_numpy(from_bytes(stored, *targets.shape[:-2], -1)).to(targets.device)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def vmap(info: Any, axes: Any, targets: Tensor, engine: _native.Loss) -> tuple[Tensor, int]:
        return _Store.apply(*batch_first(info.batch_size, axes, targets), engine), 0
