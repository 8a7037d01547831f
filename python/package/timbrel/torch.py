"""A stand-in for `kymatio.torch`, whose backward pass is the engine's adjoint."""

import re
from typing import Any

import torch
from torch.autograd.function import once_differentiable

from ._arguments import Floats, as_rows, from_bytes
from ._kymatio import Frontend, refuse_other_transforms
from ._kymatio.layout import Layout

__all__ = ["TimeFrequencyScattering"]
__getattr__ = refuse_other_transforms


def _rows(tensor: torch.Tensor) -> list[Floats]:
    return as_rows(tensor.detach().to("cpu", torch.float32).numpy(force=True))[0]


def _like(signals: torch.Tensor, buffer: bytearray, *shape: int) -> torch.Tensor:
    return torch.from_numpy(from_bytes(buffer, *signals.shape[:-1], *shape)).to(signals)


class _Scatter(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, signals: torch.Tensor, layout: Layout) -> torch.Tensor:
        values, context.trace = layout.plan.trace(_rows(signals))
        context.plan = layout.plan
        context.save_for_backward(signals)
        return _like(signals, values, layout.rows, -1)

    @staticmethod
    @once_differentiable
    def backward(context: Any, cotangents: torch.Tensor) -> tuple[torch.Tensor, None]:
        (signals,) = context.saved_tensors
        # A trace serves once; under `retain_graph` later passes make their own.
        trace, context.trace = context.trace or context.plan.trace(_rows(signals))[1], None
        return _like(signals, trace.backward(_rows(cotangents.flatten(-2))), -1), None


class TimeFrequencyScattering(Frontend, torch.nn.Module):
    __doc__ = Frontend.__doc__
    frontend_name = "torch"

    def scattering(self, x: torch.Tensor) -> Any:
        """Transforms signals of shape (..., samples). The output has the input's type and device,
        but the arithmetic is float32, on the device that the constructor was given."""
        if not isinstance(x, torch.Tensor) or not x.is_floating_point():
            raise TypeError("the input must be a tensor of real floating-point numbers")
        self._check_length(x.shape)
        layout = self._layout()
        if x.requires_grad and torch.is_grad_enabled():
            return self._arrange(layout, _Scatter.apply(x, layout))
        return self._arrange(layout, _like(x, layout.plan.scatter(_rows(x))[0], layout.rows, -1))

    def forward(self, x: torch.Tensor) -> Any:
        """The same as `scattering`."""
        return self.scattering(x)

    def extra_repr(self) -> str:
        return f"{self._arguments}, shape={self.shape}"

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *rest: Any, **named: Any) -> None:
        # A checkpoint made with Kymatio holds its filters, which we build ourselves.
        for key in [
            key for key in state_dict if re.fullmatch(re.escape(prefix) + r"tensor\d+", key)
        ]:
            del state_dict[key]
        super()._load_from_state_dict(state_dict, prefix, *rest, **named)
