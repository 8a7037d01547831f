"""The built-in technique model on lines that were sung twice: with a technique, and without.

    python benches/real_playing/singing.py GTSingerDemo/assets [MODEL]

The folder is that of github.com/AaronZ345/GTSingerDemo. Its takes have no marked times, so this
compares how much of each is found. What it calls a glissando is a continuous slide.
"""

import sys
from pathlib import Path

import soundfile
from common import Event, compare, detect

ASKED = {"Vibrato": "vibrato", "Glissando": "portamento"}
NEVER_ASKED = {"trill", "tremolo", "flutter-tongue"}


def pairs(folder: Path, asked: str) -> list[tuple[Path, Path]]:
    """Each take, named LINE-KIND-HASH or LINE_KIND-HASH with a hash of 8, and its control."""
    takes = {path.stem[:-9]: path for path in sorted(folder.glob("*.wav"))}
    lines = [name.removesuffix(asked) for name in takes if name.endswith(asked)]
    return [(takes[line + asked], takes[line + "Control"]) for line in lines]


def seconds(events: list[Event], name: str) -> float:
    return float(sum(it["end_s"] - it["start_s"] for it in events if it["technique"] == name))


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder, model = Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else None
    lines = {name: pairs(folder, asked) for asked, name in ASKED.items()}
    found = detect([take for both in lines.values() for pair in both for take in pair], model)
    print("| Asked for | Lines | Found | More than without | Seconds with | Seconds without |")
    print("|---" * 6 + "|")
    for name, both in lines.items():
        times = [[seconds(found[take], name) for take in pair] for pair in both]
        counts = [len(times), sum(a > 0 for a, _ in times), sum(a > b for a, b in times)]
        totals = [f"{sum(column):.1f}" for column in zip(*times, strict=True)]
        print(f"| {name} |", " | ".join([*map(str, counts), *totals]), "|")
    strays = sum(it["technique"] in NEVER_ASKED for events in found.values() for it in events)
    minutes = sum(soundfile.info(take).duration for take in found) / 60
    print(f"{', '.join(sorted(NEVER_ASKED))}: {strays} events in {minutes:.1f} minutes")
    compare(found, "vibrato")


if __name__ == "__main__":
    main()
