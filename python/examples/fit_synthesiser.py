"""Fits a synthesiser's vibrato and brightness to a sound, from random starts, under two losses.

    python python/examples/fit_synthesiser.py [--starts 20] [--steps 50] [--seed 0] [--lag 0.25]

The sound's vibrato is out of phase with the synthesiser's, which has no parameter to mend that.
A spectrogram compares the two moment by moment, and scattering does not.
"""

import argparse
import math
import time
from collections.abc import Callable

import torch
from torch import Tensor

from timbrel.torch import ScatteringLoss

SAMPLE_RATE = 8000
SAMPLES = 12000
PITCH_HZ = 440
# The vibrato's rate in hertz, its depth in cents, and the fall of the partials in dB an octave.
TARGET = torch.tensor([6.5, 60.0, 9.0])
LOWEST, HIGHEST = torch.tensor([3.0, 15.0, 3.0]), torch.tensor([14.0, 200.0, 18.0])
TOLERANCE = 0.05

Loss = Callable[[Tensor], Tensor]


def synthesise(parameters: Tensor, vibrato_phase: float = 0.0) -> Tensor:
    """From (sounds, 3) to (sounds, samples)."""
    rate, cents, fall = parameters[:, None, None, :].unbind(-1)
    seconds = (torch.arange(SAMPLES) - SAMPLES / 2) / SAMPLE_RATE
    partials = torch.arange(1, 5)[:, None]
    swing = cents / 1200 * math.log(2) / (math.tau * rate)
    warped = seconds + swing * torch.sin(math.tau * rate * seconds + vibrato_phase)
    gains = 10 ** (-fall * partials.log2() / 20)
    tone = (gains * torch.sin(math.tau * PITCH_HZ * partials * warped)).sum(-2)
    return tone * torch.hann_window(SAMPLES) / 4


def scattering_loss(target: Tensor) -> Loss:
    loss = ScatteringLoss(SAMPLE_RATE, reduction="none")
    prepared = loss.prepare(target)
    return lambda sounds: loss(sounds, prepared)


def spectrogram_loss(target: Tensor) -> Loss:
    """Spectral convergence plus the distance of the log magnitudes, at five resolutions."""

    def magnitudes(sounds: Tensor, size: int) -> Tensor:
        bins = torch.stft(sounds, size, window=torch.hann_window(size), return_complex=True)
        return (bins.real**2 + bins.imag**2).clamp(min=1e-8).sqrt()

    wanted = {size: magnitudes(target, size) for size in (128, 256, 512, 1024, 2048)}

    def term(sounds: Tensor, size: int) -> Tensor:
        y, x = magnitudes(sounds, size), wanted[size]
        convergence = ((y - x).square().sum((1, 2)) / x.square().sum()).sqrt()
        return convergence + (y.log() - x.log()).abs().mean((1, 2))

    return lambda sounds: torch.stack([term(sounds, size) for size in wanted]).mean(0)


def fit(loss: Loss, starts: Tensor, steps: int) -> Tensor:
    """Resilient propagation goes by the gradient's sign, so neither loss needs its step tuned."""
    logarithms = starts.log().requires_grad_()
    optimizer = torch.optim.Rprop([logarithms], lr=0.05, step_sizes=(1e-4, 0.2))
    for _ in range(steps):
        optimizer.zero_grad()
        loss(synthesise(logarithms.exp())).sum().backward()
        optimizer.step()
    return logarithms.detach().exp()


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits a synthesiser under two losses.")
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--steps", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--lag", type=float, default=0.25, help="of the vibrato, in cycles")
    arguments = parser.parse_args()

    torch.manual_seed(arguments.seed)
    starts = LOWEST * (HIGHEST / LOWEST) ** torch.rand(arguments.starts, 3)
    target = synthesise(TARGET[None], vibrato_phase=math.tau * arguments.lag)
    for name, make in [("scattering", scattering_loss), ("spectrograms", spectrogram_loss)]:
        began = time.perf_counter()
        fitted = fit(make(target), starts, arguments.steps)
        seconds = time.perf_counter() - began
        close = (fitted / TARGET - 1).abs() < TOLERANCE
        rate, depth, fall = close.sum(0).tolist()
        print(
            f"{name:12} {close.all(1).sum()} of {len(starts)} starts found all three to "
            f"{TOLERANCE:.0%} (rate {rate}, depth {depth}, brightness {fall}) in {seconds:.1f} s"
        )


if __name__ == "__main__":
    main()
