"""`Scattering1D` against Kymatio 0.3.0, and both transforms with no average over time."""

import importlib.metadata
import importlib.util
import pickle
import sys

import numpy as np
import pytest
from conftest import RATE, need, noise, relative_error, skip, tone, write_wav

import timbrel
import timbrel.numpy

pytestmark = pytest.mark.filterwarnings("ignore:Signal support", "ignore:The average option")


@pytest.fixture(scope="session")
def release():
    """Builds Kymatio 0.3.0's transforms. It is imported under a name of its own, since the
    development version has the same one."""
    try:
        path = importlib.metadata.distribution("kymatio").locate_file("kymatio/__init__.py")
    except importlib.metadata.PackageNotFoundError:
        skip("Kymatio 0.3.0 is absent: pip install --no-deps kymatio==0.3.0")
    spec = importlib.util.spec_from_file_location("kymatio_release", path)
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    assert package.__version__ == "0.3.0"

    def build(library, **arguments):
        frontend, backend = (
            importlib.import_module(f"{spec.name}.scattering1d.{part}.{library}_{part}")
            for part in ("frontend", "backend")
        )
        kind = getattr(
            frontend, {"numpy": "ScatteringNumPy1D", "torch": "ScatteringTorch1D"}[library]
        )
        return kind(**arguments, backend=backend.backend)

    return build


def random_arguments(seed):
    random = np.random.default_rng(seed)
    J = int(random.integers(3, 9))
    shape = int(random.integers(2**J + 1, 3000))
    second = int(random.integers(1, 3)) if seed < 24 else 1
    T = [None, None, 0, 2 ** int(random.integers(J)), float(random.uniform(1, shape))][seed % 5]
    return {
        "J": J,
        "shape": shape,
        "Q": (int(random.integers(1, min(2 ** (J - 2), 16) + 1)), second),
        "T": T,
        "max_order": int(random.choice([1, 2, 2, 2])),
        "oversampling": int(random.choice([0, 0, 1, 2, 9])),
        "out_type": "list",
    }


def errors_by_order(actual, expected):
    """Of two lists of paths, which must have the same labels and shapes."""
    labels = [[{**path, "coef": path["coef"].shape} for path in s] for s in (actual, expected)]
    assert labels[0] == labels[1]

    def joined(paths, length):
        return np.concatenate([np.ravel(p["coef"]) for p in paths if len(p["n"]) == length])

    lengths = {len(path["n"]) for path in expected}
    return [relative_error(joined(actual, n), joined(expected, n)) for n in sorted(lengths)]


def gradient(transform, signals):
    torch = need("torch")
    signals = torch.from_numpy(signals).double().requires_grad_()
    output = torch.cat([path["coef"].flatten() for path in transform(signals)])
    (output * torch.from_numpy(noise(len(output), seed=1))).sum().backward()
    return signals.grad


@pytest.mark.parametrize("seed", range(40))
def test_random_settings_give_kymatios_numbers_gradient_and_meta(release, seed):
    arguments = random_arguments(seed)
    mine, theirs = timbrel.numpy.Scattering1D(**arguments), release("numpy", **arguments)
    signals = noise(2, arguments["shape"], seed=seed).astype(np.float64)
    assert max(errors_by_order(mine(signals), theirs(signals))) < 1e-5
    actual, expected = mine.meta(), theirs.meta()
    assert list(actual) == list(expected) and actual.pop("key") == expected.pop("key")
    for name, values in expected.items():
        np.testing.assert_allclose(actual[name], values, rtol=1e-9, err_msg=name, strict=True)
    assert mine.output_size(detail=True) == theirs.output_size(detail=True)
    for name in ["J", "Q", "T", "shape", "average", "log2_T", "max_order", "oversampling"]:
        assert getattr(mine, name) == getattr(theirs, name), name
    if seed % 3 == 0:
        modules = need("timbrel.torch").Scattering1D(**arguments), release("torch", **arguments)
        assert relative_error(*(gradient(each.double(), signals) for each in modules)) < 1e-3


def test_a_signal_that_is_cut_into_blocks_gives_kymatios_numbers(release):
    arguments = {"J": 6, "shape": 70_001, "Q": 3, "out_type": "list"}
    signal = noise(70_001) + tone(seconds=70_001 / RATE, tremolo=50)
    outputs = timbrel.Scattering1D(**arguments)(signal), release("numpy", **arguments)(signal)
    assert max(errors_by_order(*outputs)) < 1e-5


@pytest.mark.parametrize("pitch", [55, 104, 147, 233, 350, 466])
def test_the_beats_of_a_tones_partials_give_kymatios_numbers(release, pitch):
    """They are narrow in rate, so an error at one rate is not hidden as it is in noise."""
    arguments = {"J": 7, "shape": 3000, "Q": 2, "out_type": "list"}
    signal = sum(tone(pitch * partial, 3000 / RATE) for partial in range(1, 9))
    outputs = timbrel.Scattering1D(**arguments)(signal), release("numpy", **arguments)(signal)
    assert max(errors_by_order(*outputs)) < 1e-5


def test_attributes_can_change_between_calls(release):
    mine, theirs = timbrel.Scattering1D(5, 500, 4), release("numpy", J=5, shape=500, Q=4)
    signals = noise(2, 1, 500)
    for change in [{}, {"oversampling": 1}, {"max_order": 1}]:
        for transform in (mine, theirs):
            vars(transform).update(change)
        assert mine(signals).dtype == theirs(signals).dtype
        assert relative_error(mine(signals), theirs(signals)) < 1e-5
    for transform in (mine, theirs):
        transform.average, transform.out_type = False, "dict"
    assert list(mine(signals)) == list(theirs(signals))
    assert relative_error(mine(signals)[(7,)], theirs(signals)[(7,)]) < 1e-5


@pytest.mark.parametrize("extra", [{"stride": 4}, {"T": 8, "stride": 2}, {"T": "global"}], ids=str)
def test_the_development_versions_arguments_keep_the_releases_scale(kymatio, extra):
    arguments = {"J": 5, "shape": 700, "Q": 4, "out_type": "list"} | extra
    module = sys.modules[kymatio["numpy"].__module__]
    signal = noise(700) + 0.5
    actual, expected = timbrel.Scattering1D(**arguments)(signal), []
    for path in module.ScatteringNumPy1D(**arguments)(signal):
        steps = [min(2**j, extra.get("stride", 32)) for j in path["j"]]
        gain = np.prod(steps[:-1] if extra.get("T") == "global" else steps)
        expected.append({"coef": path["coef"] / gain, "j": path["j"], "n": path["n"]})
    assert max(errors_by_order(actual, expected)) < 1e-5


@pytest.mark.parametrize("format", ["joint", "time"])
@pytest.mark.parametrize("F", [None, 0, "global"])
def test_unaveraged_joint_scattering_is_kymatios(kymatio, F, format):
    arguments = {"J": 6, "J_fr": 2, "Q": 4, "shape": 777, "F": F, "format": format}
    arguments |= {"T": 0, "out_type": "list"}
    signals = noise(2, 777).astype(np.float64)
    actual = timbrel.TimeFrequencyScattering(**arguments)(signals)
    expected = kymatio["numpy"](**arguments)(signals)
    if format == "time":
        # Here Kymatio crops the first order as if it were not subsampled, and leaves it empty.
        averaged = kymatio["numpy"](**arguments | {"T": None})(signals)
        expected = [a if len(a["n"]) == 2 else e for a, e in zip(averaged, expected, strict=True)]
    assert max(errors_by_order(actual, expected)) < 1e-4
    if format == "joint":
        modules = need("timbrel.torch").TimeFrequencyScattering, kymatio["torch"]
        gradients = (gradient(kind(**arguments).double(), signals) for kind in modules)
        assert relative_error(*gradients) < 1e-3


def test_the_estimators_work_in_a_grid_search():
    need("sklearn")
    from sklearn.model_selection import GridSearchCV
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import make_pipeline

    from timbrel.sklearn import Scattering1D, TimeFrequencyScattering

    sounds = np.array([tone(400 + 2 * n, 0.125, tremolo=60 * (n % 2)) for n in range(8)])
    for estimator in (Scattering1D(6, 1000, 4), TimeFrequencyScattering(6, 2, 4, 1000)):
        flat = estimator(sounds).reshape(8, -1)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(estimator)).transform(sounds), flat)
        pipeline = make_pipeline(estimator, KNeighborsClassifier(1))
        grid = {f"{pipeline.steps[0][0]}__J": [5, 7]}
        search = GridSearchCV(pipeline, grid, cv=2, error_score="raise")
        assert search.fit(sounds, np.arange(8) % 2).best_score_ == 1
        assert estimator.set_params(J=3)(sounds).shape[-1] == 125


def test_the_command_line_gives_the_same_rows(command, tmp_path):
    write_wav(tmp_path / "a.wav", tone(tremolo=30))
    command("extract", tmp_path / "a.wav", "-o", tmp_path / "out", kymatio="Scattering1D(J=6, Q=4)")
    (stored,) = map(timbrel.load, (tmp_path / "out").glob("*.npz"))
    transform = timbrel.Scattering1D(6, RATE // 2, 4)
    assert relative_error(stored, transform(timbrel.read(tmp_path / "a.wav")[0])) < 1e-6
    np.testing.assert_array_equal(stored.order, transform.meta()["order"])
    np.testing.assert_allclose(stored.rate_hz, np.nan_to_num(transform.meta()["xi"][:, 1]) * RATE)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"T": 0}, "make no array"),
        ({"T": 0, "average": True}, "incompatible"),
        ({"T": 16, "average": False}, "incompatible"),
        ({"T": 0, "stride": 4}, "incompatible"),
        ({"stride": 4, "oversampling": 1}, "incompatible"),
        ({"T": 0.5}, "a number from 1"),
        ({"T": -1}, "a number from 1"),
        ({"T": 2000}, "input length"),
        ({"oversampling": -1}, "nonnegative integer"),
        ({"oversampling": 0.5}, "nonnegative integer"),
        ({"max_order": 3}, "max_order"),
        ({"Q": 0}, "Q is"),
        ({"shape": 999}, "must end in 999"),
    ],
)
def test_wrong_arguments_are_value_errors(arguments, words):
    with pytest.raises(ValueError, match=words):
        timbrel.Scattering1D(**{"J": 5, "shape": 1000} | arguments)(noise(1000))
