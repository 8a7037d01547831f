"""What both transforms share, in NumPy and in PyTorch."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from numbers import Integral
from typing import Any, Literal, NoReturn

from .. import _native
from .._arguments import resolve_settings
from .layout import Average, Entry

Width = float | Literal["global"] | None
Engine = _native.Plan | _native.Unaveraged


def refuse_other_transforms(name: str) -> NoReturn:
    """A module's `__getattr__`."""
    if name in ("Scattering2D", "HarmonicScattering3D"):
        raise NotImplementedError(f"timbrel does not support {name}, only transforms of sound")
    raise AttributeError(name)


def as_tuple(value: int | Sequence[int]) -> tuple[int, ...]:
    return tuple(value) if isinstance(value, Sequence) else (value,)


def read_width(name: str, width: Width, octaves: int, longest: int) -> tuple[float, Average]:
    """T or F as a number, and the kind of average that it asks for."""
    if width is None:
        return 2**octaves, "local"
    if isinstance(width, str) or width == 0:
        return 2**octaves, "global" if width else False
    if width > longest:
        raise ValueError(f'{name} is {width}, over the input length {longest}; try {name}="global"')
    return width, "local"


# Native objects live in caches and not in the transforms, which can thus be pickled and copied.
@lru_cache(maxsize=16)
def plan_for(arguments: str, device: str) -> _native.Plan:
    return _native.Plan(resolve_settings("timbre", {"kymatio": arguments}), 1, device)


@lru_cache(maxsize=4)
def _unaveraged(arguments: str, samples: int, device: str) -> _native.Unaveraged:
    return _native.Unaveraged(arguments, samples, device)


class Frontend:
    """A subclass for each transform says what is computed, and one for each array library how."""

    frontend_name: str
    shape: tuple[int, ...]
    Q: tuple[int, ...]
    average: Average | bool
    out_type: str
    _device: str

    def _read_common(
        self, shape: int | Sequence[int], Q: int | Sequence[int], backend: Any, device: str
    ) -> None:
        if getattr(backend, "name", backend) not in (None, self.frontend_name):
            raise NotImplementedError(f"timbrel does not support backend={backend!r}; see `device`")
        self.shape, self.Q, self._device = as_tuple(shape), as_tuple(Q), device
        if len(self.shape) != 1 or not isinstance(self.shape[0], Integral) or self.shape[0] < 1:
            raise ValueError(
                f"shape is {shape!r}; give the number of samples, as an integer or a 1-tuple"
            )
        self.Q += (1,) * (len(self.Q) == 1)

    def _text(self) -> str:
        """The arguments as the engine reads them. Attributes may have changed since last time."""
        raise NotImplementedError

    def _entries(self) -> Iterable[Entry]:
        raise NotImplementedError

    def _as_array(self, values: Any) -> Any:
        """From (..., rows, frames) to `out_type="array"`."""
        return values

    def _rows(self) -> int:
        raise NotImplementedError

    def _split(self, values: Any, sizes: list[int]) -> Sequence[Any]:
        """Cuts the last axis."""
        raise NotImplementedError

    def _check_out_type(self) -> None:
        if self.out_type not in ("array", "dict", "list"):
            raise ValueError(f"out_type is {self.out_type!r}; give 'array', 'dict' or 'list'")

    def _engine(self, shape: Sequence[int]) -> Engine:
        """What takes an input of this shape to its rows, end to end."""
        self._check_out_type()
        if not shape:
            raise ValueError("the input is a scalar; it needs at least one axis")
        if tuple(shape[-1:]) != self.shape:
            raise ValueError(f"the input's shape is {tuple(shape)}; it must end in {self.shape[0]}")
        if self.average:
            return plan_for(self._text(), self._device)
        if self.out_type == "array":
            raise ValueError(
                "with no average over time the rows differ in length, and make no array; "
                "use out_type='dict' or out_type='list'"
            )
        return _unaveraged(self._text(), self.shape[0], self._device)

    def _arrange(self, engine: Engine, values: Any) -> Any:
        """From an array or a tensor whose last axis holds every row to Kymatio's output."""
        batch, rows = values.shape[:-1], self._rows()
        if self.out_type == "array":
            return self._as_array(values.reshape(*batch, rows, -1))
        if isinstance(engine, _native.Unaveraged):
            lengths = engine.lengths()
        else:
            lengths = [values.shape[-1] // rows] * rows
        starts, entries = [0, *accumulate(lengths)], list(self._entries())
        spans = [own if isinstance(own, slice) else slice(own, own + 1) for own, _ in entries]
        # One split, since the gradient of each separate slice would be as large as the whole.
        cuts = sorted({rows, *(end for span in spans for end in (span.start, span.stop))})
        sizes = [starts[stop] - starts[start] for start, stop in pairwise(cuts)]
        pieces = dict(zip(cuts, self._split(values, sizes), strict=False))
        paths = []
        for (own, fields), span in zip(entries, spans, strict=True):
            coef = pieces[span.start]
            if isinstance(own, slice):
                coef = coef.reshape(*batch, own.stop - own.start, -1)
            paths.append({"coef": coef, **fields})
        return paths if self.out_type == "list" else {path["n"]: path["coef"] for path in paths}
