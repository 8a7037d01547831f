"""`ScatteringLoss`, against its formula written out over `timbrel.Scattering`."""

import copy
import pickle

import numpy as np
import pytest
from conftest import RATE, need, noise, relative_error, tone

import timbrel

SETTINGS = {"window": "100ms", "min_frequency": 100, "frequencies_per_octave": 6}


@pytest.fixture
def torch():
    return need("torch")


@pytest.fixture
def pair(torch):
    """Predictions and targets of shape (3, 2, 1200), at unequal levels."""
    levels = np.array([0.02, 0.3, 2])[:, None, None]
    sounds = noise(2, 3, 2, 1200) / 4 + [[[[1]]], [[[0.5]]]] * tone(700, 0.15, tremolo=30)
    return torch.from_numpy(sounds * levels).unbind()


def build(**options):
    need("torch")
    return need("timbrel.torch").ScatteringLoss(RATE, **SETTINGS | options)


def by_formula(prediction, target, window="100ms", weights=lambda paths: 1, **options):
    """Each sound's loss."""
    transform = timbrel.Scattering(RATE, preset="metamer", **SETTINGS | {"window": window})
    sounds = np.array([prediction.numpy(), target.numpy()])
    if options.get("normalize", True):
        sounds /= np.sqrt(np.mean(sounds[1] ** 2, axis=(1, 2), keepdims=True))
    if options.get("mid_side"):
        sounds = np.concatenate([sounds, np.array([[1, 1], [1, -1]]) / 2**0.5 @ sounds], axis=2)
    result = transform(sounds)
    S = result.coefficients * np.sqrt(len(result.order) / result.time_s[1])
    knee, power = options.get("knee", 0.1), options.get("compression", "log")
    S = np.log1p(S / knee) if power == "log" else (S + knee) ** (power or 1)
    norm = options.get("norm", "l1")
    penalty = np.abs(S[0] - S[1]) ** (1 if norm == "l1" else 2)
    mean = np.mean(penalty * np.reshape(weights(result), (-1, 1)), axis=(1, 2, 3))
    return np.sqrt(mean) if norm == "l2" else mean


OPTIONS = [
    {},
    {"compression": None, "norm": "squared", "normalize": False},
    {"compression": 0.5, "norm": "l2", "knee": 0.01},
    {"mid_side": True, "norm": "squared"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_value_is_the_formulas(pair, options):
    actual = build(reduction="none", **options)(*pair)
    np.testing.assert_allclose(actual, by_formula(*pair, **options), rtol=1e-4)


def test_windows_weights_and_reductions(pair):
    def weights(paths):
        second = 3 * (paths.rate_hz < 40)
        return np.where(paths.order == 1, 0.5, second) * paths.frequency_hz / 1000

    options = {
        "window": ["50ms", 0.2],
        "order_weights": (0.5, 3),
        "frequency_weights": lambda hz: hz / 1000,
        "rate_weights": lambda hz: hz < 40,
    }
    each = np.mean([by_formula(*pair, window, weights) for window in options["window"]], axis=0)
    for reduction, expected in [("none", each), ("sum", each.sum()), ("mean", each.mean())]:
        loss = build(reduction=reduction, **options)
        for twin in (loss, copy.deepcopy(loss), pickle.loads(pickle.dumps(loss))):
            np.testing.assert_allclose(twin(*pair), expected, rtol=1e-4)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("options", OPTIONS[1:] + [{"window": [0.05, 0.2]}], ids=str)
def test_both_gradients_match_finite_differences(torch, pair, options, shared):
    loss = build(**options)
    pair = [pair[0].clone(), (pair[1][1:2] if shared else pair[1]).clone()]
    gradients = torch.autograd.grad(loss(*(each.requires_grad_() for each in pair)), pair)
    for side, gradient in enumerate(gradients):
        size = pair[side].detach().std(dim=(1, 2), keepdim=True)
        step = 1e-3 * size * gradient / gradient.std(dim=(1, 2), keepdim=True)
        with torch.no_grad():
            ends = [[x + sign * step if x is pair[side] else x for x in pair] for sign in (1, -1)]
            slope = (loss(*ends[0]) - loss(*ends[1])) / 2
        assert float(slope) == pytest.approx(float((gradient * step).sum()), rel=1e-2)


def test_fewer_axes_any_length_and_one_target_for_all(torch, pair):
    loss, (prediction, target) = build(reduction="none"), pair
    mono = loss(prediction[:, :1], target[:, :1])
    assert torch.equal(loss(prediction[:, 0], target[:, 0]), mono)
    assert torch.equal(loss(prediction[1, 0], target[1, 0]), mono[1])
    assert torch.equal(loss(prediction, target[[1, 1, 1]]), loss(prediction, target[1:2]))
    assert torch.equal(loss(prediction[:, 0], target[1, 0])[1], mono[1])
    stereo = build(mid_side=True, reduction="none")
    assert torch.equal(stereo(prediction[2], target[2]), stereo(*pair)[2])
    for samples in (1, 7, 40_000):
        sounds = torch.from_numpy(noise(2, samples))
        assert loss(*sounds) > 0 and loss(sounds[0], sounds[0]) == 0


def test_a_prepared_target_gives_the_same_and_can_be_batched(torch, pair):
    loss, (prediction, target) = build(window=[0.05, 0.1], mid_side=True), pair
    stacked = torch.utils.data.default_collate([loss.prepare(each) for each in target])
    results = [
        torch.func.grad_and_value(loss)(prediction, each)
        for each in (target, loss.prepare(target), pickle.loads(pickle.dumps(stacked)))
    ]
    assert all(
        torch.equal(a, b) for other in results for a, b in zip(results[0], other, strict=True)
    )
    for other, sounds in [(build(mid_side=True), prediction), (loss, prediction[..., :-1])]:
        with pytest.raises(ValueError, match="compute them again"):
            other(sounds, stacked)


@pytest.mark.parametrize("transform", ["joint", "separable", "time"])
@pytest.mark.parametrize("prepared", [False, True])
def test_subsets_of_the_rates_average_to_the_whole(torch, pair, transform, prepared):
    options = {"transform": transform, "norm": "squared", "rate_weights": np.sqrt}
    loss, (prediction, target) = build(rate_subsets=3, seed=0, **options), pair
    target = loss.prepare(target) if prepared else target
    drawn = [torch.func.grad_and_value(loss)(prediction, target) for _ in range(15)]
    gradients = {float(value): gradient for gradient, value in drawn}
    whole = torch.func.grad_and_value(build(**options))(*pair)
    assert len(gradients) == 3
    assert np.mean(list(gradients)) == pytest.approx(float(whole[1]), rel=1e-4)
    assert relative_error(sum(gradients.values()) / 3, whole[0]) < 1e-3
    assert torch.equal(loss.eval()(prediction, target), whole[1])


def test_it_hears_a_tremolos_rate_and_hardly_its_phase(torch):
    def sound(rate, phase):
        time = np.arange(2 * RATE) / RATE
        swell = 1 + np.cos(2 * np.pi * rate * time + phase)
        return torch.from_numpy(np.hanning(2 * RATE) * swell * np.sin(2 * np.pi * 880 * time))

    loss = need("timbrel.torch").ScatteringLoss(RATE)
    shifted, near, far = (loss(sound(*each), sound(12, 0)) for each in [(12, 3), (15, 0), (24, 0)])
    assert 5 * shifted < near < far


def test_silence_on_either_side_is_finite(torch, pair):
    sound, silence = pair[0], torch.zeros_like(pair[0])
    for norm in ("l1", "l2"):
        for sides in [(sound, silence), (silence, sound), (silence, silence)]:
            gradients, value = torch.func.grad_and_value(build(norm=norm), (0, 1))(*sides)
            assert all(each.isfinite().all() for each in (value, *gradients))
            assert (value > 0) == (sides[0] is not sides[1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"norm": "l3"}, "'l1', 'l2' or 'squared'"),
        ({"compression": "zip"}, "a power"),
        ({"compression": 2}, "a power"),
        ({"knee": 0}, "knee"),
        ({"knee": np.nan}, "knee"),
        ({"reduction": "max"}, "'mean', 'sum' or 'none'"),
        ({"window": []}, "one or more windows"),
        ({"rate_subsets": 0}, "whole number"),
        ({"rate_subsets": 1000}, "1 to 64"),
        ({"rate_subsets": 2, "norm": "l2"}, "bias"),
        ({"order_weights": (1, -1)}, "not negative"),
        ({"order_weights": (1,)}, "two orders"),
        ({"analysis_rate": 4000}, "own rate"),
        ({"windw": 1}, "no setting"),
    ],
)
def test_wrong_options_are_value_errors(options, words):
    with pytest.raises(ValueError, match=words):
        build(**options)


def test_wrong_sounds_are_refused(torch, pair):
    prediction, target = pair
    for options, sides, words in [
        ({}, (prediction, target[..., 1:]), "do not match"),
        ({}, (prediction, target[:2]), "do not match"),
        ({}, (prediction, target[:, :1]), "do not match"),
        ({}, (prediction[:0], target[:0]), "no samples"),
        ({}, (prediction, target * np.nan), "finite"),
        ({"mid_side": True}, (prediction[:, :1], target[:, :1]), "2 channels"),
    ]:
        with pytest.raises(ValueError, match=words):
            build(**options)(*sides)
    with pytest.raises(TypeError):
        build()(prediction, target.numpy())
