"""The engine's forward, adjoint and tangent passes as operations of PyTorch's.

Each takes any leading axes as a batch, so under `vmap` it only has to move an axis to the front.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, ParamSpec, TypeVar, cast

import torch
from torch import Tensor

from .. import _native
from .._arguments import Floats, as_floats, as_rows, from_bytes
from .._kymatio import Engine

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def outside_compiler(call: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`torch.compile` cannot see into the engine, so it ends its graph at this call."""
    return cast(Callable[Arguments, Result], torch.compiler.disable(call))


def check_real(name: str, tensor: object) -> None:
    if not isinstance(tensor, Tensor) or not tensor.is_floating_point():
        raise TypeError(f"{name} must be a tensor of real floating-point numbers")


def on_host(tensor: Tensor) -> Floats:
    """A tensor on the `meta` device has no values, and zeros give the right shapes."""
    tensor = torch.zeros(tensor.shape, device="cpu") if tensor.is_meta else tensor.detach()
    return as_floats(tensor.to("cpu").to(torch.float32).numpy(force=True))


def host_rows(tensor: Tensor) -> list[Floats]:
    return as_rows(on_host(tensor))[0]


def like(model: Tensor, buffer: bytearray, *shape: int) -> Tensor:
    """With the type and device of `model`."""
    return torch.from_numpy(from_bytes(buffer, *shape)).to(model)


def expects_gradient(tensor: Tensor) -> bool:
    return tensor.requires_grad and torch.is_grad_enabled()


def _expects_tangent(tensor: Tensor) -> bool:
    try:
        return torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
    except RuntimeError:
        # A `vmap` inside a `jvp` hides the tangent. Outside any `jvp` nothing is raised.
        return True


def batch_first(size: int, axes: Sequence[int | None], *tensors: Tensor) -> list[Tensor]:
    """Gives each tensor the axis of a `vmap` as its first."""
    return [
        tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        for tensor, axis in zip(tensors, axes, strict=False)
    ]


class Derivative(torch.autograd.Function):
    """An operation that gives a first derivative, and has none of its own."""

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def backward(context: Any, *_: Any) -> NoReturn:
        raise NotImplementedError("timbrel does not support second derivatives")

    @staticmethod
    def jvp(context: Any, *_: Any) -> NoReturn:
        Derivative.backward(context)


def scatter(engine: Engine, signals: Tensor) -> Tensor:
    """From (..., samples) to (..., values): each signal's rows, end to end."""
    passes = _Passes(engine, expects_gradient(signals) or _expects_tangent(signals))
    return cast(Tensor, _Scatter.apply(signals, passes))


class _Passes:
    """One call of a transform, and the derivatives at that call's signals."""

    def __init__(self, engine: Engine, expects_derivative: bool) -> None:
        self.engine, self.expects_derivative = engine, expects_derivative
        self.traces: dict[torch.Size, _native.Trace] = {}

    def values(self, signals: Tensor) -> bytearray:
        if not (self.expects_derivative and isinstance(self.engine, _native.Plan)):
            return self.engine.values(host_rows(signals))
        values, self.traces[signals.shape] = self.engine.trace(host_rows(signals))
        return values

    def gradient(self, signals: Tensor, cotangents: Tensor) -> bytearray:
        if isinstance(self.engine, _native.Unaveraged):
            return self.engine.gradient(host_rows(signals), host_rows(cotangents))
        # A trace serves once, and only its own batch: `retain_graph` and `jacrev` make others.
        trace = self.traces.pop(signals.shape, None) or self.engine.trace(host_rows(signals))[1]
        return trace.backward(host_rows(cotangents))

    def tangent(self, signals: Tensor, directions: Tensor) -> bytearray:
        if isinstance(self.engine, _native.Unaveraged):
            return self.engine.tangent(host_rows(signals), host_rows(directions))
        # `jacfwd` repeats the signals for each direction, and one trace serves them all.
        while signals.shape not in self.traces and signals.ndim > 1 and signals.stride(0) == 0:
            signals = signals[0]
        trace = self.traces.get(signals.shape) or self.engine.trace(host_rows(signals))[1]
        return trace.tangent(host_rows(directions))


class _Scatter(torch.autograd.Function):
    @staticmethod
    def forward(signals: Tensor, passes: _Passes) -> Tensor:
        return like(signals, passes.values(signals), *signals.shape[:-1], -1)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        signals, context.passes = inputs
        context.save_for_backward(signals)
        context.save_for_forward(signals)

    @staticmethod
    def backward(context: Any, cotangents: Tensor) -> tuple[Tensor, None]:
        return _Product.apply(*context.saved_tensors, cotangents, context.passes.gradient), None

    @staticmethod
    def jvp(context: Any, directions: Tensor, _: None) -> Any:
        return _Product.apply(*context.saved_tensors, directions, context.passes.tangent)

    @staticmethod
    def vmap(info: Any, axes: Any, signals: Tensor, passes: _Passes) -> tuple[Tensor, int]:
        return _Scatter.apply(*batch_first(info.batch_size, axes, signals), passes), 0


class _Product(Derivative):
    """A derivative that `product` computes from two batches, such as the Jacobian at `signals`
    times `vectors`, as a vector for each signal."""

    @staticmethod
    def forward(signals: Tensor, vectors: Tensor, product: Callable[..., bytearray]) -> Tensor:
        return like(signals, product(signals, vectors), *signals.shape[:-1], -1)

    @staticmethod
    def vmap(info: Any, axes: Any, signals: Tensor, vectors: Tensor, product: Any) -> Any:
        return _Product.apply(*batch_first(info.batch_size, axes, signals, vectors), product), 0
