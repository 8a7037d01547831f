"""What the built-in technique model finds in the Philharmonia's notes and phrases.

    python benches/real_playing/notes.py philharmonia-samples/audio [MODEL]

The folder is that of github.com/skratchdot/philharmonia-samples. Classes come from the files'
names, with three model-labelled exceptions. Every wind "tremolo" alternates two pitches in its
spectrogram, so it counts as a trill. Of the cello's eight short "molto-vibrato" notes, six are
steady and two are trills. And flute, saxophone and cello often play an ordinary note with vibrato,
so Praat sorts those.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from common import Event, compare, detect, swing

INSTRUMENTS = ["cello", "clarinet", "flute", "saxophone", "trombone"]
EVERY = 4  # of the ordinary notes, of which there are thousands
COLUMNS = {
    "vibrato": {"vibrato"},
    "trill": {"trill"},
    "tremolo": {"tremolo"},
    "flutter": {"flutter-tongue"},
    "slide": {"portamento", "glissando"},
    "grace": {"acciaccatura"},
}
NAMED = {
    "non-vibrato": "plain",
    "vibrato": "vibrato",
    "-trill": "trill",
    "arco-tremolo": "tremolo",
    "tremolo": "trill, named tremolo",
    "fluttertonguing": "flutter-tongue",
    "glissando": "slide",
}
ARTICULATIONS = ("legato", "tenuto", "staccato", "staccatissimo", "spiccato", "detache", "-slur")


def class_of(path: Path, number: int) -> str | None:
    instrument, _, length, _, manner = path.stem.split("_")
    if manner == "molto-vibrato" and length != "phrase":
        return "misnamed vibrato"
    if manner.endswith(ARTICULATIONS) and length == "phrase":
        return "phrase"
    for ending, name in NAMED.items():
        if manner.endswith(ending):
            return name
    if not manner.endswith("normal") or length == "phrase" or number % EVERY:
        return None
    if instrument in ("clarinet", "trombone"):
        return "plain"
    rate, cents = swing(path) or (0, 0)
    if cents < 4:
        return "ordinary, under 4 cents"
    return "ordinary, over 10 cents" if cents > 10 and 4 < rate < 8 else "ordinary, the rest"


def share(notes: list[list[Event]], names: set[str]) -> str:
    return f"{np.mean([any(it['technique'] in names for it in note) for note in notes]):.1%}"


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    paths = [path for name in INSTRUMENTS for path in sorted(Path(sys.argv[1], name).glob("*.mp3"))]
    classes = defaultdict(list)
    for number, path in enumerate(paths):
        if path.stat().st_size and (name := class_of(path, number)):
            classes[name].append(path)
    model = Path(sys.argv[2]) if len(sys.argv) > 2 else None
    found = {name: detect(members, model) for name, members in sorted(classes.items())}
    columns = COLUMNS | {"any": set().union(*COLUMNS.values())}
    print("| Played | Files |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 2) + "|")
    for name, notes in found.items():
        shares = [share(list(notes.values()), names) for names in columns.values()]
        print(f"| {name} | {len(notes)} |", " | ".join(shares), "|")
    compare(found["vibrato"] | found["ordinary, over 10 cents"], "vibrato")
    compare(found["trill"], "trill")
    misses = [
        abs(event["interval_semitones"] - (2 if "major" in path.name else 1))
        for path, events in found["trill"].items()
        for event in events
        if event["technique"] == "trill" and event["interval_semitones"] is not None
    ]
    print(
        f"trill interval_semitones: {np.median(misses):.2f} from the name's, {len(misses)} events"
    )


if __name__ == "__main__":
    main()
