"""Fits the built-in metric, scores it on what it was not fitted to, and writes its arrays.

    python builtin_metric.py NOTES TIMBREMETRICS WORK [--write src/similarity/builtin]

NOTES holds `notes.csv`, of which only the `train` rows are fitted. TIMBREMETRICS is the folder of
that name in github.com/tiianhk/timbremetrics. WORK keeps the libraries between runs.

The squared distance is a sum of two parts:

- what tells the notes' classes apart, whatever their pitch, hiss, bandwidth and length;
- four plain distances between parts of the description, whose weights are fitted to the ratings.
"""

import argparse
import csv
import json
import wave
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import timbrel

Array = NDArray[np.float64]
Labels = NDArray[np.str_]

STUDIES = (
    "Barthet2010",
    "Grey1977",
    "Lakatos2000_Harm",
    "Patil2012_A3",
    "Patil2012_DX4",
    "Patil2012_GD4",
    "Vahidi2020",
)
RATE = 44_100
# These four are as in src/similarity/builtin/mod.rs and features/course.rs.
KNEE = 1e-6
UNIT = 2.0**-16
COURSE = 511
LEVEL = -COURSE
# The columns of the plain distances: the means, the spectra by seconds and by shares of the note,
# and the overall depths of modulation.
PARTS = (slice(0, LEVEL), slice(-510, -230), slice(-230, -70), slice(-6, None))
# Added to each deviation, so that a value that hardly varies among the notes is not magnified.
LEAST_DEVIATION = 0.05
# Added to the covariance within classes.
SHRINKAGE = 0.06
LEARNT_RANK = 48
# The classes' share of the variance. The ratings alone would choose less, but their sounds have
# one pitch and one technique, and a library's have many.
LEARNT_SHARE = 0.6
# Draws the weights' logarithms towards equal shares.
RIDGE = 0.01
RANK = 96


@dataclass(frozen=True)
class Study:
    """Sounds in order of name, and their rated dissimilarities."""

    author: str
    rows: Array
    rated: Array


@dataclass(frozen=True)
class Notes:
    """Rows of the full description, with their classes."""

    rows: Array
    labels: Labels


def described(library: Path) -> Array:
    """The full description of each note, after the logarithm."""
    with np.load(library) as arrays:
        means, course = arrays["features"].astype(float), arrays["course"].astype(float)
    return np.hstack([np.log1p(means / np.exp(course[:, :1]) / KNEE), course])


def squared_distances(rows: Array, others: Array) -> Array:
    lengths = (rows**2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
    return np.asarray(np.maximum(lengths - 2 * rows @ others.T, 0))


def to_others(matrix: Array) -> Array:
    """A square matrix without its diagonal."""
    return matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1)


def fit_weights(studies: list[Study], parts: tuple[slice, ...]) -> Array:
    """The weights under which each sound's √distances correlate best with its ratings."""
    blocks = [
        np.stack([to_others(squared_distances(it.rows[:, p], it.rows[:, p])) for p in parts], -1)
        for it in studies
    ]  # each [sound, other, part]
    units = np.exp(np.mean([np.log(block.mean(axis=(0, 1))) for block in blocks], axis=0))
    # An author's studies share their listeners, so together they count less than their number.
    counts = np.array([sum(it.author == other.author for other in studies) for it in studies])
    shares = counts**-0.5 / (counts**-0.5).sum()

    def standard(rows: Array) -> Array:
        centred = rows - rows.mean(axis=1, keepdims=True)
        return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))

    def loss(logarithms: Array) -> float:
        fits = [
            (standard((block @ (np.exp(logarithms) / units)) ** 0.25) * standard(rated))
            .sum(1)
            .mean()
            for block, rated in zip(blocks, (to_others(it.rated) for it in studies), strict=True)
        ]
        return float(RIDGE * np.mean(logarithms**2) - shares @ fits)

    logarithms, steps = np.zeros(len(parts)), 1e-4 * np.eye(len(parts))
    for _ in range(40):
        slope = np.array([loss(logarithms + it) - loss(logarithms - it) for it in steps]) / 2e-4
        logarithms -= 20 * slope
    return np.asarray(np.exp(logarithms) / units)


def principal_axes(points: Array, count: int) -> Array:
    return np.asarray(np.linalg.eigh(points.T @ points)[1][:, ::-1][:, :count].T)


def learn_classes(points: Array, labels: Labels) -> Array:
    """The main axes of the notes, once their variation within classes has been whitened.

    Discriminants would keep only what parts these classes, and other libraries have others.
    """
    points = points - points.mean(axis=0)
    within = points.copy()
    for label in np.unique(labels):
        within[labels == label] -= points[labels == label].mean(axis=0)
    variances, axes = np.linalg.eigh(within.T @ within / len(points))
    whitening = axes / np.sqrt(variances + SHRINKAGE)
    return np.asarray(principal_axes(points @ whitening, LEARNT_RANK) @ whitening.T)


class Fit:
    """The part of a metric that comes from the notes, to which ratings can be added."""

    def __init__(self, notes: Notes, with_means: bool = True) -> None:
        self.mean = notes.rows.mean(axis=0)
        self.deviation = notes.rows.std(axis=0) + LEAST_DEVIATION
        self.parts = PARTS if with_means else PARTS[1:]
        used = np.ones(len(self.mean), dtype=bool)
        used[slice(LEVEL, LEVEL + 1) if with_means else slice(0, LEVEL + 1)] = False
        self.points = self.standard(notes.rows)
        self.learnt = np.zeros((LEARNT_RANK, len(used)))
        self.learnt[:, used] = learn_classes(self.points[:, used], notes.labels)

    def standard(self, rows: Array) -> Array:
        return np.asarray((rows - self.mean) / self.deviation)

    def components(self, studies: list[Study]) -> Array:
        """L, strongest row first, under which the notes have a variance of 1."""
        gains = np.zeros(len(self.mean))
        for part, weight in zip(self.parts, fit_weights(studies, self.parts), strict=True):
            gains[part] = np.sqrt(weight) * self.deviation[part]
        halves = [(self.learnt, LEARNT_SHARE), (np.diag(gains)[gains > 0], 1 - LEARNT_SHARE)]
        whole = np.vstack(
            [it * np.sqrt(share / (self.points @ it.T).var(axis=0).sum()) for it, share in halves]
        )
        return np.asarray(
            np.round(principal_axes(self.points @ whole.T, RANK) @ whole / UNIT) * UNIT
        )

    def save(self, studies: list[Study], features: object, path: Path) -> None:
        """Writes a model that `timbrel search --model` takes."""
        with path.open("wb") as file:
            np.savez(
                file,
                model=json.dumps({"format_version": 1, "features": features, "training": {}}),
                description=json.dumps({"format_version": 1, "description": "full"}),
                knee=np.full(len(self.mean) - COURSE, KNEE),
                mean=self.mean,
                deviation=self.deviation,
                components=self.components(studies),
                files=np.array([], dtype="U1"),
                metadata_columns=np.array([], dtype="U1"),
                metadata_values=np.array([""]),
                metadata=np.zeros((0, 0), dtype=np.uint32),
            )


def write_degraded(files: list[Path], folder: Path) -> None:
    """A copy of each note under coloured noise, perhaps cut short or with its top cut off."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, file in enumerate(files):
        random, path = np.random.default_rng(number), folder / f"{number:05}.wav"
        if path.exists():
            continue
        samples = mono(file)
        length = min(len(samples), max(2000, int(len(samples) * random.uniform(0.6, 1.4))))
        size = 1 << length.bit_length()
        hertz = np.fft.rfftfreq(size, 1 / RATE)
        colour = (hertz + 60) ** -random.uniform(0, 1.2)
        noise = np.fft.irfft(np.fft.rfft(random.normal(size=size)) * colour)[:length]
        noise *= np.abs(samples).max() * 10 ** (-random.uniform(30, 65) / 20) / noise.std()
        lowpass = (1 + (hertz / random.uniform(9000, 20000)) ** 40) ** -0.5
        sound = np.fft.irfft(np.fft.rfft(samples[:length] + noise, size) * lowpass)[:length]
        with wave.open(str(path), "wb") as out:
            out.setparams((1, 4, RATE, 0, "NONE", ""))
            out.writeframes((sound / np.abs(sound).max() * 2**30).astype("<i4").tobytes())


def mono(file: Path) -> Array:
    return np.asarray(timbrel.read(file, sample_rate=RATE)[0], dtype=float)


def mfcc_distances(files: list[Path]) -> Array:
    """Between 40 MFCCs, frame by frame, the shorter sounds being padded with silence."""
    sounds = [mono(file) for file in files]
    longest = max(map(len, sounds)) + 1024
    padded = np.stack([np.pad(sound, (512, longest - len(sound))) for sound in sounds])
    frames = np.lib.stride_tricks.sliding_window_view(padded, 1024, axis=1)[:, ::512]
    edges = 700 * np.expm1(np.linspace(0, np.log1p(RATE / 1400), 42))
    hertz = np.fft.rfftfreq(1024, 1 / RATE)
    bands = np.stack([np.interp(hertz, edges[at : at + 3], [0, 1, 0]) for at in range(40)], 1)
    powers = np.abs(np.fft.rfft(frames * np.hanning(1024))) ** 2 @ bands
    # The DCT is orthonormal, so it changes no distance. The floor is the usual 80 dB.
    levels = np.log(np.maximum(powers, 1e-8 * powers.max())).reshape(len(files), -1)
    return np.sqrt(squared_distances(levels, levels))


def kendall(distances: Array, rated: Array) -> Array:
    """For each sound, τ-b between its distances to the others and their ratings."""
    ours, theirs = (
        np.sign(it[:, :, None] - it[:, None]) for it in map(to_others, (distances, rated))
    )
    agreement = (ours * theirs).sum(axis=(1, 2))
    return np.asarray(
        agreement / np.sqrt((ours**2).sum(axis=(1, 2)) * (theirs**2).sum(axis=(1, 2)))
    )


def score_ratings(
    fit: Fit, studies: dict[str, Study], libraries: dict[str, timbrel.Library], work: Path
) -> None:
    """Each author's studies under a metric that was fitted to the other authors'."""
    rows: dict[str, list[Array]] = {"built-in": [], "MFCC": [], "none": []}
    for name, study in studies.items():
        library, model = libraries[name], work / f"without-{study.author}.model"
        others = [it for it in studies.values() if it.author != study.author]
        fit.save(others, library.features, model)
        rows["built-in"].append(kendall(library.distances(model).astype(float), study.rated))
        rows["MFCC"].append(kendall(mfcc_distances(library.files), study.rated))
        rows["none"].append(kendall(library.distances("none").astype(float), study.rated))
    print("Kendall's τ", *studies, "all sounds", sep="\t")
    for title, taus in rows.items():
        print(title, *(f"{tau.mean():.3f}" for tau in [*taus, np.concatenate(taus)]), sep="\t")


def score_classes(
    fitted: Notes, train: Notes, test: Notes, instruments: dict[str, str], studies: list[Study]
) -> None:
    """AP@5 of each instrument's test notes, under a metric fitted to no note of its family."""
    family = {label: name.split("-")[-1] for label, name in instruments.items()}
    families, hits = sorted(set(family.values())), []
    for fold in range(3):
        scored = [label for label in family if family[label] in families[fold::3]]
        kept, asked = ~np.isin(fitted.labels, scored), np.isin(test.labels, scored)
        fit = Fit(Notes(fitted.rows[kept], fitted.labels[kept]))
        components = fit.components(studies)
        points = (fit.standard(rows) @ components.T for rows in (test.rows[asked], train.rows))
        nearest = np.argsort(squared_distances(*points), axis=1)[:, :5]
        hits.append(train.labels[nearest] == test.labels[asked, None])
    print(f"AP@5 on classes that were not fitted: {100 * np.vstack(hits).mean():.1f}%")


def write_arrays(fit: Fit, course_fit: Fit, studies: list[Study], folder: Path) -> None:
    np.save(folder / "statistics.npy", np.array([fit.mean, fit.deviation], dtype="<f4"))
    matrices = fit.components(studies), course_fit.components(studies)[:, LEVEL:]
    for name, matrix in zip(("joint", "course"), matrices, strict=True):
        if np.abs(matrix).max() >= UNIT * 2**15:
            raise ValueError(f"a weight of {name} does not fit in 16 bits")
        np.save(folder / f"{name}.npy", np.round(matrix / UNIT).astype("<i2", order="C"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("notes", "timbremetrics", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--write", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    work: Path = arguments.work

    studies, libraries = {}, {}
    for name in STUDIES:
        folder = arguments.timbremetrics / "sounds" / name
        libraries[name] = timbrel.Library.index(folder, work / f"{name}.library")
        table = arguments.timbremetrics / "true_dissim" / f"{name}_dissimilarity_matrix.txt"
        upper = np.triu(np.loadtxt(table), 1)
        studies[name] = Study(name.split("_")[0], described(libraries[name].path), upper + upper.T)

    library = timbrel.Library.index(arguments.notes, work / "notes.library")
    with (arguments.notes / "notes.csv").open() as file:
        facts = {row["file"]: row for row in csv.DictReader(file)}
    rows, labels = described(library.path), np.array([facts[it]["label"] for it in library.names])
    is_train = np.array([facts[name]["split"] == "train" for name in library.names])
    train, test = (Notes(rows[side], labels[side]) for side in (is_train, ~is_train))
    write_degraded([library.files[note] for note in np.flatnonzero(is_train)], work / "degraded")
    degraded = timbrel.Library.index(work / "degraded", work / "degraded.library")
    fitted = Notes(np.vstack([train.rows, described(degraded.path)]), np.tile(train.labels, 2))

    fit, every_study = Fit(fitted), list(studies.values())
    score_ratings(fit, studies, libraries, work)
    instruments = {row["label"]: row["instrument"] for row in facts.values()}
    score_classes(fitted, train, test, instruments, every_study)
    if arguments.write:
        write_arrays(fit, Fit(fitted, with_means=False), every_study, arguments.write)


if __name__ == "__main__":
    main()
