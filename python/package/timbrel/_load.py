"""Opening what the command line wrote."""

import json
import os
import zipfile

import numpy as np

from . import _native
from ._arguments import PathLike, from_bytes
from ._coefficients import Coefficients, paths_from
from ._library import Library, Model


def load(path: PathLike) -> Coefficients | Library | Model:
    """Opens a file from `timbrel extract`, `timbrel index` or `timbrel train`, told by content.

    Raises:
        ValueError: If it is something else, is damaged, or comes from a newer timbrel.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile:
        cause = "this is not a features file, a library or a model, or it is cut short"
        raise ValueError(f"{os.fspath(path)}: {cause}") from None
    if "library.npy" in members:
        return Library(path)
    if "model.npy" in members:
        return Model(path)
    values, times, paths, settings, has_channels = _native.read_features(path)
    return Coefficients(
        **vars(paths_from(paths)),
        coefficients=from_bytes(values, *[-1] * has_channels, len(paths), len(times)),
        time_s=np.array(times),
        settings=json.loads(settings),
    )
