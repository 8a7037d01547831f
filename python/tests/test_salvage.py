"""Whatever reads a recording refuses one that is cut short, and salvages it when asked."""

import numpy as np
import pytest
from conftest import LIGHT, RATE, need, tone, write_wav

import timbrel

CUT = r"cut\.wav: the file is cut short"
KEPT = RATE // 4


@pytest.fixture
def cut(tmp_path):
    """Lies beside whole.wav, and holds its first samples."""
    write_wav(tmp_path / "whole.wav", tone())
    (tmp_path / "cut.wav").write_bytes((tmp_path / "whole.wav").read_bytes()[: 44 + 2 * KEPT])
    return tmp_path / "cut.wav"


def salvaged(call):
    with pytest.raises((OSError, ValueError), match=CUT):
        call()
    with pytest.warns(UserWarning, match=CUT):
        return call(salvage=True)


def test_read(cut):
    samples, _ = salvaged(lambda **more: timbrel.read(cut, **more))
    np.testing.assert_array_equal(samples, timbrel.read(cut.with_name("whole.wav"))[0][:KEPT])


def test_extract(cut, tmp_path):
    for salvage, written in [(False, 1), (True, 2)]:
        with pytest.warns(UserWarning, match=CUT):
            report = timbrel.extract(tmp_path, tmp_path / str(salvage), salvage=salvage, **LIGHT)
        assert (len(report.outputs), len(report.failures)) == (written, 2 - written)


def test_index_and_search(cut, tmp_path):
    for salvage, notes in [(False, 1), (True, 2)]:
        with pytest.warns(UserWarning, match=CUT):
            library = timbrel.Library.index(tmp_path, tmp_path / "lib", salvage=salvage, **LIGHT)
        assert len(library) == notes
    copy = tmp_path / "query/cut.wav"
    copy.parent.mkdir()
    copy.write_bytes(cut.read_bytes())
    assert salvaged(lambda **more: library.search(copy, **more))[0].name == "cut.wav"


def test_scikit_learn(cut):
    need("sklearn")
    features = need("timbrel.sklearn").ScatteringFeatures

    def transform(sound, **more):
        return features(RATE, settings=LIGHT, **more).fit_transform([sound])

    beginning = timbrel.read(cut.with_name("whole.wav"))[0][:KEPT]
    rows = salvaged(lambda **more: transform(cut, **more))
    np.testing.assert_array_equal(rows, transform(beginning))
