"""Fits the built-in technique model to the phrases of make.py and their cues.

    python examples/starter/train.py PHRASES src/technique/starter.json [EPOCHS]

Every twentieth phrase is held out. src/technique/network runs what this writes.
"""

import base64
import json
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from curves import RATE
from torch import Tensor, nn
from torch.nn import functional

FRAMES = 1024  # of cues in a phrase
STEP_S = 512 / RATE  # a step of the network is two frames
WIDTH = 64
DILATIONS = [1, 2, 4, 8, 16, 3]
EPOCHS = 24
BATCH = 8
MEMORIES = 1000
CONTEXT_REACH = 8  # frames, as in src/technique/network/adapt.rs

# Rivals, each with its shortest event in seconds.
GROUPS = [
    {"vibrato": 0.25, "trill": 0.3, "tremolo": 0.3, "flutter-tongue": 0.15},
    {"portamento": 0.09, "glissando": 0.15, "acciaccatura": 0.06},
]
LEAST_ODDS = [2.0, 1.0]  # that an event of each group must reach
# Taken off a technique's logit. Made marks include vibratos too faint for a listener to mark.
CAUTION = {"vibrato": 1.0}
NAMES = [name for group in GROUPS for name in group]
ONSET, RISE = len(NAMES), len(NAMES) + 1


@dataclass
class Phrases:
    cues: Tensor  # phrases x cues x frames
    classes: Tensor  # phrases x groups x steps: 0 for none, then the group's techniques
    onsets: Tensor  # phrases x steps: 1 where a note begins, falling off to either side
    directions: Tensor  # phrases x steps: -1, 0 or 1
    events: Counter[str]


def read(paths: list[Path]) -> Phrases:
    cues = np.stack([np.fromfile(path, "<f4").reshape(FRAMES, -1).T for path in paths])
    times = np.arange(FRAMES // 2) * STEP_S
    classes = np.zeros((len(paths), len(GROUPS), len(times)), np.int64)
    onsets, directions = np.zeros((2, len(paths), len(times)), np.float32)
    events: Counter[str] = Counter()
    for index, path in enumerate(paths):
        for mark in json.loads(path.with_suffix(".json").read_text()):
            inside = (times >= mark["start"]) & (times < mark["end"])
            events[mark["name"]] += bool(inside.any())
            if mark["name"] == "note":
                bell = np.exp(-0.5 * ((times - mark["start"]) / (1.5 * STEP_S)) ** 2)
                onsets[index] = np.maximum(onsets[index], bell)
            if mark["direction"]:
                directions[index, inside] = mark["direction"]
            for group, names in enumerate(GROUPS):
                if mark["name"] in names:
                    classes[index, group, inside] = 1 + list(names).index(mark["name"])
    arrays = [torch.from_numpy(array) for array in (cues, classes, onsets, directions)]
    return Phrases(arrays[0], arrays[1], arrays[2], arrays[3], events)


class Network(nn.Module):
    """h = relu(W * cues), then h += relu(W * h) at each dilation, then a logit for each head."""

    def __init__(self, cues: Tensor) -> None:
        super().__init__()
        self.means, self.deviations = cues.mean((0, 2)), cues.std((0, 2))
        self.first = nn.Conv1d(len(self.means), WIDTH, 5, stride=2, padding=2)
        self.blocks = [nn.Conv1d(WIDTH, WIDTH, 3, dilation=gap, padding=gap) for gap in DILATIONS]
        self.trained = nn.ModuleList(self.blocks)
        self.heads = nn.Conv1d(WIDTH, RISE + 1, 1)

    def standardise(self, cues: Tensor) -> Tensor:
        return (cues - self.means[:, None]) / self.deviations[:, None]

    def hidden(self, standardised: Tensor) -> Tensor:
        hidden: Tensor = self.first(standardised).relu()
        for block in self.blocks:
            hidden = hidden + block(hidden).relu()
        return hidden


def disturb(cues: Tensor) -> Tensor:
    """Shifts, scales and drops each cue of each phrase, as another instrument would."""
    shape = (*cues.shape[:2], 1)
    gain = (0.15 * torch.randn(shape)).exp() * (torch.rand(shape) > 0.06)
    return cues * gain + 0.2 * torch.randn(shape)


def rivals(logits: Tensor) -> list[Tensor]:
    """Each group's logits, after a 0 for none."""
    groups = logits[:, :ONSET].split([len(group) for group in GROUPS], 1)
    return [functional.pad(group, (0, 0, 1, 0)) for group in groups]


def loss(logits: Tensor, phrases: Phrases, batch: Tensor) -> Tensor:
    binary, directions = functional.binary_cross_entropy_with_logits, phrases.directions[batch]
    total = 2 * binary(logits[:, ONSET], phrases.onsets[batch])
    total += binary(logits[:, RISE], (directions > 0).float(), directions.abs())
    for group, scores in enumerate(rivals(logits)):
        classes = phrases.classes[batch, group]
        total += functional.cross_entropy(scores, classes, label_smoothing=0.005)
    return total


def fit(phrases: Phrases, epochs: int) -> Network:
    network = Network(phrases.cues)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1, fused=True)
    steps = epochs * -(-len(phrases.cues) // BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, steps, pct_start=0.1)
    for epoch in range(epochs):
        losses = []
        for batch in torch.randperm(len(phrases.cues)).split(BATCH):
            hidden = network.hidden(disturb(network.standardise(phrases.cues[batch])))
            error = loss(network.heads(hidden), phrases, batch)
            optimiser.zero_grad()
            error.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            losses.append(error.item())
        print(f"epoch {epoch + 1}: loss {np.mean(losses):.4f}", file=sys.stderr, flush=True)
    return network


def frame_f(network: Network, phrases: Phrases) -> dict[str, float]:
    logits, scores = network.heads(network.hidden(network.standardise(phrases.cues))), {}
    for group, choices in enumerate(rivals(logits)):
        for number, name in enumerate(GROUPS[group], 1):
            found, marked = choices.argmax(1) == number, phrases.classes[:, group] == number
            scores[name] = round(
                float(2 * (found & marked).sum() / (found.sum() + marked.sum())), 3
            )
    return scores


def encode(values: Tensor) -> str:
    return base64.b64encode(values.detach().numpy().astype("<f4").tobytes()).decode()


def memories(network: Network, phrases: Phrases) -> dict[str, str]:
    """Random steps as adapting sees them: the hidden units, then each cue's mean and deviation."""
    cues = network.standardise(phrases.cues[:MEMORIES])
    views = []
    for index in torch.arange(MEMORIES) % len(cues):
        step = int(torch.randint(CONTEXT_REACH, FRAMES // 2 - CONTEXT_REACH, ()))
        near = cues[index, :, 2 * step - CONTEXT_REACH : 2 * step + CONTEXT_REACH + 1]
        hidden = network.hidden(cues[index])[:, step]
        views.append(torch.cat([hidden, near.mean(1), near.std(1, correction=0)]))
    view = torch.stack(views)
    lowest, steps = view.amin(0), (view.amax(0) - view.amin(0)).clamp(min=1e-3) / 255
    codes = ((view - lowest) / steps).round().byte().numpy().tobytes()
    return {
        "lowest": encode(lowest),
        "steps": encode(steps),
        "codes": base64.b64encode(codes).decode(),
    }


def stored(network: Network, phrases: Phrases, scores: dict[str, float]) -> dict[str, object]:
    def layer(convolution: nn.Conv1d) -> dict[str, object]:
        assert convolution.bias is not None
        return {
            "dilation": convolution.dilation[0],
            "weights": encode(convolution.weight.transpose(1, 2)),  # outputs x taps x inputs
            "biases": encode(convolution.bias),
        }

    def head(index: int, caution: float = 0.0) -> dict[str, object]:
        assert network.heads.bias is not None
        weights, bias = network.heads.weight[index], network.heads.bias[index]
        return {"weights": encode(weights), "bias": float(bias) - caution}

    techniques = [
        {
            "name": name,
            "rivals": group,
            "head": head(NAMES.index(name), CAUTION.get(name, 0.0)),
            "shortest_s": GROUPS[group][name],
            "least_odds": LEAST_ODDS[group],
            "reported": True,
            "summary": {
                "events": phrases.events[name],
                "frames": phrases.onsets.numel(),
                "cost": 0.0,
                "validation_f": scores[name],
            },
        }
        for name, group in sorted((name, at) for at, names in enumerate(GROUPS) for name in names)
    ]
    trunk = {
        "means": encode(network.means),
        "deviations": encode(network.deviations),
        "first": layer(network.first),
        "blocks": [layer(block) for block in network.blocks],
    }
    return {
        "format": "timbrel technique model",
        "format_version": 2,
        "players": [],
        "network": {
            "trunk": trunk,
            "techniques": techniques,
            "onset": head(ONSET),
            "rise": head(RISE),
            "memories": memories(network, phrases),
        },
    }


def main() -> None:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    paths = sorted(Path(sys.argv[1]).glob("*.cues"))
    phrases = read([path for index, path in enumerate(paths) if index % 20])
    network = fit(phrases, int(sys.argv[3]) if len(sys.argv) > 3 else EPOCHS)
    with torch.no_grad():
        scores = frame_f(network, read(paths[::20]))
        print(f"frame F on held-out phrases: {scores}", file=sys.stderr)
        Path(sys.argv[2]).write_text(json.dumps(stored(network, phrases, scores)) + "\n")


if __name__ == "__main__":
    main()
