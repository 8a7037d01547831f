"""Kymatio's interface over the engine: its arguments, its layouts of the rows and its metadata."""

from .frontend import Frontend, refuse_other_transforms

__all__ = ["Frontend", "refuse_other_transforms"]
