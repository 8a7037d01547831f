"""What end-to-end training adds to LMNN when each class has only a few training notes.

    python few_notes.py LIBRARY NOTES.csv [--notes 5] [--splits 5] [-- FLAGS OF evaluate]

The table has the columns `file`, `label` and `pitch`. A split trains on a few notes of each class,
drawn at random, and tests on the class's notes at all other pitches. TIMBREL names the binary.
"""

import argparse
import csv
import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

Row = dict[str, str]


def write_split(rows: list[Row], notes: int, seed: int, path: Path) -> None:
    random, sides = np.random.default_rng(seed), []
    for label in sorted({row["label"] for row in rows}):
        members = [row for row in rows if row["label"] == label]
        chosen = [members[at] for at in random.permutation(len(members))[:notes]]
        pitches = {row["pitch"] for row in chosen}
        sides += [(row, "train") for row in chosen]
        sides += [(row, "test") for row in members if row["pitch"] not in pitches]
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["file", "label", "pitch", "few"])
        table.writerows([row["file"], row["label"], row["pitch"], side] for row, side in sides)


def errors(library: Path, labels: Path, flags: list[str]) -> float:
    """100 − AP@5, in per cent."""
    command = [os.environ.get("TIMBREL", "timbrel"), "evaluate", str(library), "--json", *flags]
    command += ["--labels", str(labels), "--split", "few", "--device", "cpu"]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(run.stderr)
    return 100 - 100 * float(json.loads(run.stdout)["ap"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("library", type=Path)
    parser.add_argument("table", type=Path)
    parser.add_argument("--notes", type=int, default=5)
    parser.add_argument("--splits", type=int, default=5)
    parser.add_argument("flags", nargs="*")
    arguments = parser.parse_intermixed_args()
    with arguments.table.open(newline="") as file:
        rows = list(csv.DictReader(file))

    print("split\tLMNN, errors %\tend to end\tfewer by %")
    scores = []
    with TemporaryDirectory() as folder:
        for seed in range(arguments.splits):
            write_split(rows, arguments.notes, seed, labels := Path(folder, "labels.csv"))
            plain, tuned = (
                errors(arguments.library, labels, [*arguments.flags, *more])
                for more in ([], ["--end-to-end"])
            )
            scores.append([plain, tuned, 100 - 100 * tuned / plain])
            print(seed, *(f"{score:.1f}" for score in scores[-1]), sep="\t", flush=True)
    summary = zip(np.mean(scores, axis=0), np.std(scores, axis=0), strict=True)
    print("mean", *(f"{mean:.1f} ± {spread:.1f}" for mean, spread in summary), sep="\t")


if __name__ == "__main__":
    main()
