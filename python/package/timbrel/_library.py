"""Search by timbre."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Device,
    Floats,
    PathLike,
    Setting,
    as_floats,
    as_overlay,
    as_paths,
    as_rate,
    from_bytes,
)
from ._coefficients import Paths, paths_from


@dataclass(frozen=True)
class Neighbor:
    """One result of a search: the note's name in the library, its file, and how far it lies.

    A segment of a long recording also has its start and end in that file. `query` is the file that
    was searched with, which `Library.export` will not replace.
    """

    name: str
    file: Path
    distance: float
    metadata: dict[str, str]
    start_s: float | None = None
    end_s: float | None = None
    query: Path | None = field(default=None, compare=False, repr=False)


class Model:
    """A metric from `timbrel train`. It pickles as the name of its file.

    Attributes:
        path: Its file.
        features: The `kind` and `settings` of the features that it takes.
        description: "mean", or "full" if it also takes the note's course in time.
        training: How it was trained.
        compression: The `knee`, `mean` and `deviation` of each feature.
        components: The matrix L, of shape (rank, features), or None for the identity.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        self._model = _native.Model(self.path)
        facts = json.loads(self._model.description())
        sections: list[dict[str, Any]] = facts[:3]
        self.features, self.training, self.compression = sections
        self.description: str = facts[3]
        matrix, width = self._model.components(), len(self.compression["mean"])
        self.components = None if matrix is None else from_bytes(matrix, -1, width)

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self.path,)


class Library:
    """An index of notes, as `timbrel index` writes it. It pickles as the name of its file.

    Args:
        path: The library's file.
        device: Where queries are analysed, as in `Scattering`.

    Attributes:
        names: Each note's path within its indexed folder.
        features: The `kind` of its features and their `settings`.
    """

    def __init__(self, path: PathLike, device: Device = "cpu") -> None:
        self.path, self._device = Path(path).absolute(), device
        self._library = _native.Library(self.path)
        self.names = self._library.names()
        self.features: dict[str, Any] = json.loads(self._library.features())
        self._last_searcher: tuple[tuple[int, object], _native.Searcher] | None = None

    @classmethod
    def index(
        cls,
        inputs: PathLike | Iterable[PathLike],
        output: PathLike,
        *,
        features: str | None = None,
        shard: str = "1/1",
        metadata: PathLike | None = None,
        prune: bool = False,
        segments: bool | None = None,
        description: Literal["mean", "full"] | None = None,
        model: Literal["builtin", "none"] | None = None,
        salvage: bool = False,
        device: Device = "cpu",
        **settings: Setting,
    ) -> Self:
        """Makes or updates a library, as `timbrel index` does. A broken file gives a warning.

        Args:
            inputs: Folders or recordings.
            output: The library's file.
            features: "joint", "separable", "time", "spiral", "mfcc" or "mfcc-gram".
            shard: "K/N" does the K-th of N parts; `merge` joins them.
            metadata: A table with a `file` column, whose other columns `search` can filter by.
            prune: Drops the notes that are not among the inputs this time.
            segments: Makes each note or stretch of texture in a long recording an entry.
            description: "mean" leaves out each note's course in time.
            model: The metric that searches take by default. This and the two before it stay as
                the library was made unless they are given.
            salvage: As in `read`.
            device: As in `Scattering`.
            **settings: As in `Scattering`. An existing library keeps those that are not given.
        """
        if model not in (None, "builtin", "none"):
            raise ValueError(f'a library\'s own model is "builtin" or "none", not {model!r}')
        request = {
            "inputs": as_paths(inputs),
            "output": output,
            "features": features,
            "settings": as_overlay(settings),
            "salvage": salvage,
            "shard": shard,
            "metadata": metadata,
            "prune": prune,
            "segments": segments,
            "description": description,
            "builtin": None if model is None else model == "builtin",
            "device": device,
        }
        _native.index(request)
        return cls(output, device)

    @classmethod
    def merge(cls, parts: Iterable[PathLike], output: PathLike) -> Self:
        """Joins libraries with the same features, such as shards, into a new one."""
        _native.merge(as_paths(parts), output)
        return cls(output)

    @cached_property
    def files(self) -> list[Path]:
        """Where each note is."""
        return self._library.files()

    @cached_property
    def spans(self) -> list[tuple[float, float] | None]:
        """Each segment's start and end in seconds, and None for each whole recording."""
        return self._library.spans()

    @cached_property
    def metadata(self) -> list[dict[str, str]]:
        """What is known of each note."""
        return self._library.metadata()

    @cached_property
    def paths(self) -> Paths:
        """What each column of `vectors` measures. It is empty for MFCCs."""
        return paths_from(self._library.paths())

    def vectors(self) -> Floats:
        """The features before any compression, of shape (notes, features)."""
        return from_bytes(self._library.vectors(), len(self), -1 if self.names else 0)

    def search(
        self,
        query: PathLike | int | ArrayLike,
        k: int = 5,
        *,
        sample_rate: float | None = None,
        span: str | None = None,
        model: Model | PathLike | None = None,
        where: Mapping[str, str | Iterable[str]] | None = None,
        salvage: bool = False,
    ) -> list[Neighbor]:
        """The `k` nearest notes, nearest first.

        Args:
            query: A recording's file, a vector of samples, or the number of a note of the
                library, which is then left out of the results.
            k: How many to give.
            sample_rate: That of a vector of samples.
            span: A part of a file, such as "1.5s..3s".
            model: A metric from `timbrel train`, "builtin", or "none" for the plain distance. By
                default it is the library's own choice, which for a new one is "builtin".
            where: The values that columns of the metadata must have: `{"instrument": "flute"}`.
            salvage: As in `read`.
        """
        if k < 1:
            raise ValueError(f"k is {k}; ask for at least one neighbour")
        filters = [
            (column, value)
            for column, values in (where or {}).items()
            for value in ([values] if isinstance(values, str) else values)
        ]
        asked = self._query(query, sample_rate, span, salvage)
        found = self._searcher(model).search(asked, k, filters)
        source = Path(query).absolute() if isinstance(query, str | os.PathLike) else None
        return [
            Neighbor(name, file, distance, metadata, start_s, end_s, source)
            for name, file, distance, metadata, times in found
            for start_s, end_s in [times or (None, None)]
        ]

    def export(self, notes: Iterable[Neighbor | str], folder: PathLike) -> list[Path]:
        """Writes results, or notes by name, as `01-NAME.wav` and so on. Returns those files.

        A note that fails gets a warning and the others go on; then `OSError` is raised.
        """
        notes = list(notes)
        names = [note if isinstance(note, str) else note.name for note in notes]
        queries = {note.query for note in notes if isinstance(note, Neighbor) and note.query}
        written = self._library.export(names, folder, list(queries))
        if missing := len(names) - len(written):
            raise OSError(
                f"{os.fspath(folder)}: {missing} of {len(names)} notes were not exported; "
                "the warnings say why"
            )
        return written

    def distances(self, model: Model | PathLike | None = None) -> Floats:
        """The distances that `search` reports, between all notes, of shape (notes, notes)."""
        return from_bytes(self._searcher(model).distances(False), len(self), len(self))

    def map(self, model: Model | PathLike | None = None) -> Floats:
        """Each note's place on the metric's two principal axes, of shape (notes, 2)."""
        return from_bytes(self._searcher(model).distances(True), len(self), 2)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<timbrel.Library of {len(self)} notes in {self.path}>"

    def __reduce__(self) -> tuple[type[Self], tuple[Path, Device]]:
        return type(self), (self.path, self._device)

    def _query(self, query: Any, sample_rate: float | None, span: str | None, salvage: bool) -> Any:
        if isinstance(query, str | os.PathLike):
            return query, span, salvage
        if span is not None:
            raise ValueError("a span applies only to a file")
        if isinstance(query, Integral):
            return range(len(self))[int(query)]
        samples = as_floats(query)
        if samples.ndim != 1 or sample_rate is None:
            raise ValueError("samples must be one vector, and come with their sample_rate")
        return samples, as_rate(sample_rate)

    def _searcher(self, model: Model | PathLike | None) -> _native.Searcher:
        # A file may have been trained again since the last search.
        if not isinstance(model, Model | None) and os.path.isfile(model):
            model = Model(model)
        # A searcher holds a device, which must not cross a fork.
        key, last = (os.getpid(), model), self._last_searcher
        if last is None or last[0] != key:
            chosen = (
                model._model
                if isinstance(model, Model)
                else _native.Model.named(model, self._library)
            )
            last = key, _native.Searcher(self._library, chosen, self._device)
            self._last_searcher = last
        return last[1]
