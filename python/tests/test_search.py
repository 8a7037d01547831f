"""Libraries, and the estimators."""

import pickle

import numpy as np
import pytest
from conftest import LIGHT, RATE, need, noise, tone, write_wav

import timbrel


@pytest.fixture(scope="module")
def library(notes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    rows = [f"{kind}/{step}.wav,{kind}" for kind in ("steady", "tremolo") for step in range(8)]
    (folder / "labels.csv").write_text("\n".join(["file,label", *rows]))
    return timbrel.Library.index(notes, folder / "notes", metadata=folder / "labels.csv", **LIGHT)


def test_a_query_is_a_file_samples_or_a_note(library, notes):
    file = notes / "tremolo/3.wav"
    found = library.search(file, k=3)
    assert (found[0].name, found[0].file) == ("tremolo/3.wav", file.resolve())
    assert [neighbor.metadata["label"] for neighbor in found] == ["tremolo"] * 3
    assert library.search(timbrel.read(file)[0], k=3, sample_rate=RATE) == found
    by_number = library.search(library.names.index("tremolo/3.wav"), k=2)
    assert [neighbor.name for neighbor in by_number] == [neighbor.name for neighbor in found[1:]]
    assert library.search(file, span="..0.3s", where={"label": "steady"})[0].name[:6] == "steady"
    with pytest.raises(ValueError, match="sample_rate"):
        library.search(tone())
    with pytest.raises(IndexError):
        library.search(16)


def test_a_library_loads_and_pickles(library):
    assert library.vectors().shape == (16, len(library.paths.order))
    for twin in (timbrel.load(library.path), pickle.loads(pickle.dumps(library))):
        assert twin.search(0) == library.search(0)


def test_merged_shards_equal_one_index(library, notes, tmp_path):
    parts = [timbrel.Library.index(notes, tmp_path / k, shard=f"{k}/3", **LIGHT) for k in "123"]
    merged = timbrel.Library.merge([part.path for part in parts], tmp_path / "all")
    assert [len(part) for part in parts] == [6, 5, 5]
    assert merged.names == library.names
    np.testing.assert_array_equal(merged.vectors(), library.vectors())


def test_a_model_from_the_command_line_steers_the_search(library, command, tmp_path):
    labels = library.path.with_name("labels.csv")
    command("train", library.path, "-o", tmp_path / "model", labels=labels, rank=2, device="cpu")
    model = pickle.loads(pickle.dumps(timbrel.load(tmp_path / "model")))
    knee, mean, deviation = (model.compression[name] for name in ("knee", "mean", "deviation"))
    points = (np.log1p(library.vectors() / knee) - mean) / deviation @ model.components.T
    distances = np.sort(np.linalg.norm(points[1:] - points[0], axis=1))
    found = library.search(0, k=15, model=model)
    np.testing.assert_allclose([neighbor.distance for neighbor in found], distances, atol=1e-3)


def test_a_new_library_takes_the_builtin_metric_unless_it_is_told_not_to(notes, tmp_path):
    library = timbrel.Library.index(notes / "tremolo", tmp_path / "notes")
    builtin, plain = (library.search(0, model=name) for name in ("builtin", "none"))
    assert library.search(0) == builtin != plain
    assert timbrel.Library.index(notes / "tremolo", library.path, model="none").search(0) == plain


def test_the_matrix_holds_what_search_reports(library):
    matrix, found = library.distances("builtin"), library.search(3, k=15, model="builtin")
    np.testing.assert_allclose(np.sort(matrix[3])[1:], [it.distance for it in found], rtol=1e-3)
    assert library.map().shape == (16, 2)


def test_a_full_model_is_the_stated_formula(library, command, tmp_path):
    labels, path = library.path.with_name("labels.csv"), tmp_path / "model"
    command("train", library.path, "-o", path, labels=labels, description="full", device="cpu")
    assert timbrel.Model(path).description == "full"
    with np.load(library.path) as notes, np.load(path) as model:
        means = np.log1p(notes["features"] / np.exp(notes["course"][:, :1]) / model["knee"])
        x = (np.hstack([means, notes["course"]]) - model["mean"]) / model["deviation"]
        points = x @ model["components"].T
    expected = np.linalg.norm(points - points[0], axis=1)
    np.testing.assert_allclose(library.distances(path)[0], expected, atol=1e-3)


def test_a_moment_of_a_long_recording_is_found_and_exported(tmp_path):
    parts = [tone(300), np.zeros(3 * RATE), tone(500, tremolo=12), np.zeros(3 * RATE), tone(700)]
    write_wav(tmp_path / "long.wav", np.concatenate(parts))
    library = timbrel.Library.index(tmp_path / "long.wav", tmp_path / "lib", segments=True, **LIGHT)
    found = library.search(tone(500, tremolo=12), k=1, sample_rate=RATE, model="builtin")
    assert (found[0].start_s, found[0].end_s) == pytest.approx((3.5, 4), abs=0.05)
    assert library.spans[library.names.index(found[0].name)] == (found[0].start_s, found[0].end_s)
    (file,) = library.export(found, tmp_path / "out")
    assert len(timbrel.read(file)[0]) == round((found[0].end_s - found[0].start_s) * RATE)


def test_a_grid_search_over_the_whole_pipeline_tells_tremolo_from_steady(notes):
    need("sklearn")
    from sklearn.model_selection import GridSearchCV
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import make_pipeline

    from timbrel.sklearn import LMNN, LogCompression, ScatteringFeatures

    files = sorted(notes.glob("*/*.wav"))
    stages = ScatteringFeatures(RATE, settings=LIGHT), LogCompression(), LMNN(n_neighbors=2)
    grid = {"scatteringfeatures__window": ["100ms", "200ms"], "lmnn__n_components": [2, 4]}
    pipeline = make_pipeline(*stages, KNeighborsClassifier(1))
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2, error_score="raise")
    search.fit(files, [file.parent.name for file in files])
    assert search.best_score_ == 1
    unheard = np.stack([tone(444, tremolo=12), tone(444)]) + 1e-3 * noise(2, 4000)
    assert list(pickle.loads(pickle.dumps(search)).predict(unheard)) == ["tremolo", "steady"]


def test_the_compression_is_the_stated_formula():
    need("sklearn")
    features = np.abs(noise(20, 3))
    logarithms = np.log1p(features / (0.1 * np.median(features, axis=0)))
    expected = (logarithms - logarithms.mean(axis=0)) / logarithms.std(axis=0)
    actual = need("timbrel.sklearn").LogCompression(0.1).fit_transform(features)
    np.testing.assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["LogCompression", "LMNN"])
def test_estimators_pass_scikit_learns_own_checks(name):
    need("sklearn")
    check = need("sklearn.utils.estimator_checks").check_estimator
    check(getattr(need("timbrel.sklearn"), name)(), on_skip=None)
