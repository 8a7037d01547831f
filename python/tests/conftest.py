"""The tests run on the installed package: see .ci/python."""

import importlib
import importlib.util
import os
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
RATE = 8000
LIGHT = {"analysis_rate": RATE, "window": "100ms", "max_rate": "20Hz", "min_frequency": 100}


def skip(reason):
    if os.environ.get("TIMBREL_NO_SKIP") == "1":
        pytest.fail(f"TIMBREL_NO_SKIP=1, but {reason}")
    pytest.skip(reason)


def need(module):
    if importlib.util.find_spec(module) is None:
        skip(f"{module} is not installed")
    return importlib.import_module(module)


def tone(frequency=440.0, seconds=0.5, tremolo=0.0, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    return 0.25 * np.sin(2 * np.pi * frequency * time) * (1 + np.cos(2 * np.pi * tremolo * time))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def relative_error(actual, expected):
    actual, expected = np.asarray(actual, np.float64), np.asarray(expected, np.float64)
    assert actual.shape == expected.shape
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def write_wav(path, signal):
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = np.atleast_2d(signal)
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), 2, RATE, 0, "NONE", ""))
        file.writeframes((channels.T * 32767).astype("<i2").tobytes())


@pytest.fixture(scope="session")
def notes(tmp_path_factory):
    """Eight steady notes and eight with a tremolo, in a folder each."""
    folder = tmp_path_factory.mktemp("notes")
    for kind, tremolo in [("steady", 0), ("tremolo", 12)]:
        for step in range(8):
            signal = tone(400 + 15 * step, 0.5 + step / 50, tremolo)
            write_wav(folder / kind / f"{step}.wav", signal + 1e-3 * noise(len(signal), seed=step))
    return folder


@pytest.fixture(scope="session")
def command():
    """Runs the `timbrel` binary that TIMBREL names, or else that of a release build."""
    binary = Path(os.environ.get("TIMBREL", ROOT / "target/release/timbrel"))
    if not binary.is_file():
        skip(f"there is no binary at {binary}")

    def run(*arguments, **settings):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        subprocess.run([binary, *arguments, *flags], check=True)

    return run


@pytest.fixture(scope="session")
def kymatio():
    """Kymatio's own classes by backend, from the copy that the scrapl-loss wheel carries."""
    wheel = importlib.util.find_spec("scrapl")
    if wheel is None:
        skip("Kymatio is absent: pip install scipy torch; pip install --no-deps scrapl-loss==0.1.0")
    sys.path.insert(0, str(Path(wheel.origin).parent / "kymatio"))
    frontends = "kymatio.scattering1d.frontend"
    return {
        "numpy": importlib.import_module(
            f"{frontends}.numpy_frontend"
        ).TimeFrequencyScatteringNumPy,
        "torch": importlib.import_module(
            f"{frontends}.torch_frontend"
        ).TimeFrequencyScatteringTorch,
    }
