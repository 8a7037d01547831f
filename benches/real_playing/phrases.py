"""The built-in technique model on real phrases with marked vibrato, and what five marks add.

    python benches/real_playing/phrases.py DATASET [MODEL]

DATASET is what benches/vibrato_dataset.sh writes. Each instrument that the model was not trained
on gives its recordings, by name, up to the fifth vibrato. Models made from those are scored on the
recordings that follow. The same is then done at twice the speed, where the vibrato is faster than
any that the model has heard.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import soundfile
from common import compare, detect, technique

MARKED = 5
IN_TRAINING = {"bass", "cello", "flute", "saxophone"}
Span = tuple[float, float]


def marks(sound: Path) -> list[Span]:
    table = sound.with_name(f"{sound.stem}_tech_vibrato.csv")
    if table.exists():
        rows = [line.split(",") for line in table.read_text().splitlines() if line.strip()]
        return [(float(row[0]), float(row[0]) + float(row[2])) for row in rows]
    text = sound.with_suffix(".txt").read_text().replace(",", ".")
    points = [line.split() for line in text.splitlines() if line.strip()]
    pairs = zip(points, points[1:], strict=False)
    return [(float(on[0]), float(off[0])) for on, off in pairs if on[-1].endswith("on")]


def split(instrument: Path, speed: int, few: Path, rest: Path) -> bool:
    """Fills the two folders, and says whether both have enough vibratos."""
    wanted, left = MARKED, 0
    for sound in sorted(instrument.glob("*.wav")):
        spans, folder = marks(sound), few if wanted else rest
        folder.mkdir(parents=True, exist_ok=True)
        samples, rate = soundfile.read(sound)
        if not wanted:
            left += len(spans)
        elif len(spans) > wanted:
            samples, spans = samples[: int(spans[wanted][0] * rate)], spans[:wanted]
        soundfile.write(folder / sound.name, samples, rate * speed)
        wanted = max(0, wanted - len(spans))
        labels = "".join(f"{start / speed}\t{end / speed}\tvibrato\n" for start, end in spans)
        (folder / f"{sound.stem}.txt").write_text(labels)
    return left >= MARKED


def score(dataset: Path, model: Path | None) -> Any:
    report = technique("evaluate", dataset, *(["--model", str(model)] if model else ["--starter"]))
    return report["reports"][0]["techniques"][0]["total"]


def f_measures(totals: list[Any]) -> str:
    """Of frames and of events, over all the counts together."""
    scores = []
    for unit in ("frames", "events"):
        hits = sum(total[unit]["hits"] for total in totals)
        errors = sum(total[unit]["false_alarms"] + total[unit]["misses"] for total in totals)
        scores.append(f"{2 * hits / (2 * hits + errors):.3f}")
    return " / ".join(scores)


def contest(few: Path, rest: Path, model: Path | None) -> list[Any]:
    """The counts of a model adapted to a few marks, and of one trained on them from nothing."""
    adapted, fresh = few.with_name("adapted.json"), few.with_name("fresh.json")
    technique("train", few, "-o", adapted, "--from", model or "starter")
    technique("train", few, "-o", fresh)
    return [score(rest, adapted), score(rest, fresh)]


def adapting(dataset: Path, speed: int, model: Path | None) -> None:
    rows = []
    print(f"| At speed {speed} | Built-in | Adapted | From nothing |\n|---|---|---|---|")
    for instrument in sorted(it for it in dataset.iterdir() if it.name not in IN_TRAINING):
        with TemporaryDirectory() as scratch:
            few, rest = Path(scratch, "few"), Path(scratch, "rest")
            if split(instrument, speed, few, rest):
                rows.append([score(rest, model), *contest(few, rest, model)])
                print(f"| {instrument.name} |", *(f"{f_measures([it])} |" for it in rows[-1]))
    print("| all |", *(f"{f_measures(list(column))} |" for column in zip(*rows, strict=True)))


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    dataset, model = Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None
    print("vibrato, frame F / event F:", f_measures([score(dataset, model)]))
    compare(detect([dataset], model), "vibrato")
    for speed in (1, 2):
        adapting(dataset, speed, model)


if __name__ == "__main__":
    main()
