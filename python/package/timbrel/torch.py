"""A stand-in for `kymatio.torch`, and a ready loss. Their derivatives are the engine's own."""

import re
from collections.abc import Sequence
from typing import Any

import torch

from ._kymatio import Frontend, JointFrontend, TimeFrontend, refuse_other_transforms
from ._torch.derivatives import check_real, outside_compiler, scatter
from ._torch.loss import ScatteringLoss, Target

__all__ = ["Scattering1D", "ScatteringLoss", "Target", "TimeFrequencyScattering"]
__getattr__ = refuse_other_transforms


class _OnTensors(Frontend, torch.nn.Module):
    frontend_name = "torch"

    @outside_compiler
    def scattering(self, x: torch.Tensor) -> Any:
        """Transforms signals of shape (..., samples). The output has the input's type and device,
        but the arithmetic is float32, on the device that the constructor was given."""
        check_real("the input", x)
        engine = self._engine(x.shape)
        return self._arrange(engine, scatter(engine, x))

    def forward(self, x: torch.Tensor) -> Any:
        """The same as `scattering`."""
        return self.scattering(x)

    def extra_repr(self) -> str:
        arguments = re.sub(r"^Scattering1D\((.*)\)$", r"\1", self._text())
        return f"{arguments}, shape={self.shape}, average={self.average}"

    def _split(self, values: Any, sizes: list[int]) -> Sequence[Any]:
        return torch.split(values, sizes, dim=-1)

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *rest: Any, **named: Any) -> None:
        # A checkpoint made with Kymatio holds its filters, which we build ourselves.
        for key in [
            key for key in state_dict if re.fullmatch(re.escape(prefix) + r"tensor\d+", key)
        ]:
            del state_dict[key]
        super()._load_from_state_dict(state_dict, prefix, *rest, **named)


class Scattering1D(TimeFrontend, _OnTensors):
    __doc__ = TimeFrontend.__doc__


class TimeFrequencyScattering(JointFrontend, _OnTensors):
    __doc__ = JointFrontend.__doc__
