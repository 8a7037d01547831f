"""What the binding adds to the engine's time, measured within the same calls.

python python/benches/overhead.py
"""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import torch

import timbrel
import timbrel.numpy
import timbrel.torch
from timbrel._native import busy_seconds

WORKLOADS: dict[str, dict[str, Any]] = {
    "short": {"shape": 2**14, "J": 11, "Q": (12, 1), "J_fr": 4},
    "loss": {"shape": 2**15, "J": 12, "Q": (8, 2), "J_fr": 3, "Q_fr": 2},
    "note": {"shape": 2**16, "J": 13, "Q": (12, 1), "J_fr": 4},
}
LAPS = 7


def measure(name: str, call: Callable[[], object]) -> None:
    call()
    engine, added = [], []
    for _ in range(LAPS):
        started, busy = time.perf_counter(), busy_seconds()
        call()
        engine.append(busy_seconds() - busy)
        added.append((time.perf_counter() - started) / engine[-1] - 1)
    print(f"{name:28} engine {1000 * median(engine):7.1f} ms, binding {median(added):+.1%}")


def training_step(transform: torch.nn.Module, signal: torch.Tensor) -> None:
    transform(signal.clone().requires_grad_()).square().sum().backward()


def main() -> None:
    noise = partial(np.random.default_rng(0).standard_normal, dtype=np.float32)
    for name, arguments in WORKLOADS.items():
        signal = noise(arguments["shape"])
        measure(
            f"{name}, numpy", partial(timbrel.numpy.TimeFrequencyScattering(**arguments), signal)
        )
        module = timbrel.torch.TimeFrequencyScattering(**arguments)
        measure(
            f"{name}, torch with gradient", partial(training_step, module, torch.tensor(signal))
        )
    measure("timbre preset, 2.5 s", partial(timbrel.Scattering(44100), noise(110_250)))


if __name__ == "__main__":
    main()
