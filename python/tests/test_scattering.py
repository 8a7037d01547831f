"""Our own convention, and files."""

import pickle

import numpy as np
import pytest
from conftest import LIGHT, RATE, noise, relative_error, tone, write_wav

import timbrel

TRANSFORM = timbrel.Scattering(RATE, **LIGHT)


@pytest.mark.parametrize("rate", [8000, 22050.0])
def test_paths_name_a_tone_and_its_tremolo(rate):
    transform = timbrel.Scattering(rate, window="500ms", transposition=0, max_frequency="2kHz")
    result = transform(tone(440, 3, tremolo=8, rate=rate))
    assert result.frequency_hz[np.argmax(result.pooled() * (result.order == 1))] == 440
    assert result.rate_hz[np.argmax(result.pooled() * (result.order == 2))] == 8
    np.testing.assert_allclose(result.time_s, np.arange(13) / 4)
    assert result.settings["window_s"] == 0.5


def test_any_batch_shape_type_and_stride_goes_in():
    signals = noise(2, 3, 900).astype(np.float16).astype(np.float32)
    expected = np.asarray(TRANSFORM(signals))
    assert expected.shape == (2, 3, len(TRANSFORM.paths.order), 3)
    np.testing.assert_array_equal(TRANSFORM(signals[1, 2]).coefficients, expected[1, 2])
    unaligned = np.frombuffer(b"\0" + signals.tobytes(), np.float32, offset=1)
    for variant in (
        signals.astype(np.float16),
        signals.astype(">f8"),
        signals.astype(np.dtype("f4").newbyteorder("<")),
        np.asfortranarray(signals),
        np.repeat(signals[..., ::-1], 2, axis=-1)[..., ::-2],
        unaligned.reshape(signals.shape),
        signals.tolist(),
    ):
        np.testing.assert_array_equal(TRANSFORM(variant).coefficients, expected)


def test_a_ragged_batch_equals_its_signals_one_by_one():
    signals = [noise(length) for length in (1, 5000, 30)]
    for result, signal in zip(TRANSFORM.batch(signals), signals, strict=True):
        np.testing.assert_array_equal(result.coefficients, TRANSFORM(signal).coefficients)
    assert TRANSFORM.batch([]) == []


def test_a_signal_that_is_streamed_gives_the_same_frames():
    transform = timbrel.Scattering(RATE, **LIGHT, max_frequency=150)
    signal = noise(2_200_000)
    try:
        timbrel.set_threads(1)
        streamed = transform(signal)
        timbrel.set_threads(2)
        whole = transform(signal)
    finally:
        timbrel.set_threads(None)
    assert relative_error(streamed, whole) < 1e-3
    np.testing.assert_array_equal(streamed.time_s, whole.time_s)


def test_transforms_and_results_pickle(tmp_path):
    (tmp_path / "s.toml").write_text('window = "200ms"\nmax-rate = 10')
    transform = timbrel.Scattering(RATE, settings=tmp_path / "s.toml")
    (tmp_path / "s.toml").unlink()
    twin, result = pickle.loads(pickle.dumps((transform, transform(tone()))))
    np.testing.assert_array_equal(twin(tone()).coefficients, result.coefficients)
    assert twin.settings["max_rate_hz"] == 10


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: TRANSFORM([]), ValueError, "no samples"),
        (lambda: TRANSFORM(1.0), ValueError, "scalar"),
        (lambda: TRANSFORM([0, np.nan]), ValueError, "NaN"),
        (lambda: TRANSFORM([1j]), TypeError, "real numbers"),
        (lambda: timbrel.Scattering(0), ValueError, "sample rate"),
        (lambda: timbrel.Scattering(RATE, windw=1), ValueError, "no setting"),
        (lambda: timbrel.Scattering(RATE, window="1000h"), ValueError, "window"),
        (lambda: timbrel.Scattering(RATE, device="cuda"), ValueError, "no device"),
        (lambda: timbrel.read("absent.wav"), FileNotFoundError, "absent.wav"),
        (lambda: timbrel.read(__file__), ValueError, "not sound"),
        (lambda: timbrel.load(__file__), ValueError, "not a features file"),
        (lambda: timbrel.metamer(noise(500, 2), RATE), ValueError, "channels by samples"),
    ],
)
def test_faults_raise_ordinary_exceptions(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_python_gives_and_loads_what_the_command_line_writes(command, notes, tmp_path):
    settings = LIGHT | {"analysis_rate": 11025}
    command("extract", notes / "tremolo/0.wav", "-o", tmp_path, device="cpu", **settings)
    signal, rate = timbrel.read(notes / "tremolo/0.wav")
    computed = timbrel.Scattering(rate, **settings)(signal)
    loaded, plain = timbrel.load(tmp_path / "0.wav.npz"), np.load(tmp_path / "0.wav.npz")
    for name in ["coefficients", "time_s", "order", "frequency_hz", "rate_hz", "scale_cpo"]:
        np.testing.assert_array_equal(getattr(loaded, name), plain[name], strict=True)
        np.testing.assert_array_equal(getattr(computed, name), plain[name], strict=True)
    assert loaded.settings == computed.settings


def test_extract_keeps_channels_and_warns_of_broken_files(tmp_path):
    write_wav(tmp_path / "in/wide.wav", [tone(), -tone()])
    (tmp_path / "in/cut.wav").write_bytes((tmp_path / "in/wide.wav").read_bytes()[:1000])
    with pytest.warns(UserWarning, match="out of phase"):
        timbrel.read(tmp_path / "in/wide.wav")
    with pytest.warns(UserWarning, match="cut.wav"):
        report = timbrel.extract(tmp_path / "in", tmp_path / "out", channels="separate", **LIGHT)
    assert (report.outputs, len(report.failures)) == ([tmp_path / "out/wide.wav.npz"], 1)
    channels, _ = timbrel.read(tmp_path / "in/wide.wav", channels="separate")
    np.testing.assert_array_equal(timbrel.load(report.outputs[0]), TRANSFORM(channels))


def test_a_metamer_has_the_coefficients_and_not_the_waveform():
    signal, settings = tone(tremolo=8) + 0.02 * noise(4000), {"preset": "metamer", "window": 0.1}
    first, again, other = (
        timbrel.metamer(signal, RATE, iterations=15, seed=seed, **settings) for seed in (1, 1, 2)
    )
    transform = timbrel.Scattering(RATE, **settings)
    assert relative_error(transform(first.signal), transform(signal)) < 0.2
    assert first.error < first.report["iterations"][0]["error"]["overall"]
    assert relative_error(first.signal, signal) > 0.3
    assert np.array_equal(first.signal, again.signal)
    assert not np.array_equal(first.signal, other.signal)
