"""`Scattering1D` beside Kymatio 0.3.0 on the same cores, and what a tangent pass costs.

pip install --no-deps kymatio==0.3.0
python python/benches/scattering1d.py [kymatio] [tangent]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import torch

import timbrel.numpy
import timbrel.torch

# Signals, and Kymatio's arguments.
WORKLOADS: list[tuple[int, dict[str, Any]]] = [
    (32, {"shape": 2**13, "J": 8, "Q": 12}),
    (8, {"shape": 2**16, "J": 10, "Q": 8}),
]


def seconds(call: Callable[[], object], laps: int) -> float:
    """The shortest of the laps. The first also builds what is built lazily."""
    times = []
    for _ in range(laps):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def training_step(transform: torch.nn.Module, signals: torch.Tensor) -> None:
    transform(signals.clone().requires_grad_()).square().sum().backward()


def beside_kymatio() -> None:
    frontends = "kymatio.scattering1d.frontend"
    their_numpy = import_module(f"{frontends}.numpy_frontend").ScatteringNumPy1D
    their_torch = import_module(f"{frontends}.torch_frontend").ScatteringTorch1D
    for batch, arguments in WORKLOADS:
        signals = torch.randn(batch, arguments["shape"])
        ours, theirs = timbrel.torch.Scattering1D(**arguments), their_torch(**arguments)
        backends = {
            "NumPy": seconds(partial(their_numpy(**arguments), signals.numpy()), 2),
            "PyTorch": seconds(partial(theirs, signals), 2),
        }
        faster = min(backends, key=backends.__getitem__)
        steps = [partial(training_step, each, signals) for each in (ours, theirs)]
        print(f"{batch} signals, {arguments}")
        for name, own, other, backend in [
            ("forward", seconds(partial(ours, signals), 10), backends[faster], faster),
            ("with gradient", seconds(steps[0], 10), seconds(steps[1], 2), "PyTorch"),
        ]:
            print(
                f"  {name:14} {own:.3f} s; Kymatio on {backend} {other:.2f} s: {other / own:.1f}×"
            )


def tangent_costs() -> None:
    modules: list[tuple[int, Any]] = [
        *((batch, timbrel.torch.Scattering1D(**arguments)) for batch, arguments in WORKLOADS),
        (4, timbrel.torch.TimeFrequencyScattering(12, 3, (8, 2), 2**15, Q_fr=2)),
    ]
    for batch, module in modules:
        signals, directions = torch.randn(2, batch, *module.shape)
        forward = seconds(partial(module, signals), 8)
        both = seconds(partial(torch.func.jvp, module, (signals,), (directions,)), 8)
        print(
            f"{module}\n  forward {forward:.3f} s; jvp, value included, {both / forward:.2f}× that"
        )


if __name__ == "__main__":
    parts = {"kymatio": beside_kymatio, "tangent": tangent_costs}
    for part in sys.argv[1:] or parts:
        parts[part]()
