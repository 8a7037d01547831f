"""The constructors that Kymatio has at its top level, which pick a module by `frontend`."""

from importlib import import_module
from typing import Any


def _build(name: str, frontend: str, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    if frontend.lower() not in ("numpy", "torch", "sklearn"):
        raise NotImplementedError(
            f"timbrel does not support frontend={frontend!r}; give 'numpy', 'torch' or 'sklearn'"
        )
    return getattr(import_module(f"timbrel.{frontend.lower()}"), name)(*arguments, **named)


def Scattering1D(*arguments: Any, frontend: str = "numpy", **named: Any) -> Any:
    """The `Scattering1D` of `timbrel.numpy`, `timbrel.torch` or `timbrel.sklearn`."""
    return _build("Scattering1D", frontend, arguments, named)


def TimeFrequencyScattering(*arguments: Any, frontend: str = "numpy", **named: Any) -> Any:
    """The `TimeFrequencyScattering` of `timbrel.numpy`, `timbrel.torch` or `timbrel.sklearn`."""
    return _build("TimeFrequencyScattering", frontend, arguments, named)
