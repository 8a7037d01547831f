"""The rules for jobs, as Python meets them. tests/jobs/table.rs has the trials of each writer."""

import unicodedata

import numpy as np
import pytest
from conftest import LIGHT, tone, write_wav

import timbrel


def test_a_table_replaces_no_recording(notes, tmp_path):
    take = tmp_path / "take.wav"
    write_wav(take, tone())
    before = take.read_bytes()
    with pytest.raises(ValueError, match="take.wav"):
        timbrel.extract(notes, tmp_path / "out", pool="mean", table=take, **LIGHT)
    assert take.read_bytes() == before
    assert list(tmp_path.iterdir()) == [take]


def test_a_good_table_outlives_a_batch_in_which_every_file_fails(notes, tmp_path):
    options = {"pool": "mean", "table": tmp_path / "all.csv", **LIGHT}
    timbrel.extract(notes / "steady", tmp_path / "out", **options)
    before = options["table"].read_text()
    (tmp_path / "broken.wav").write_text("RIFF")
    with pytest.warns(UserWarning) as warned:
        report = timbrel.extract(tmp_path / "broken.wav", tmp_path / "out", **options)
    assert len(report.failures) == 1 and len(before.splitlines()) == 9
    assert options["table"].read_text() == before
    assert [str(warning.message).split(":")[0] for warning in warned] == [
        str(tmp_path / name) for name in ("broken.wav", "all.csv")
    ]
    assert {warning.filename for warning in warned} == {__file__}


def test_one_setting_leaves_a_librarys_others_as_they_were(notes, tmp_path):
    first = timbrel.Library.index(notes / "steady", tmp_path / "lib", features="time", **LIGHT)
    second = timbrel.Library.index(notes / "steady", tmp_path / "lib", window="200ms")
    assert second.features["kind"] == "time"
    assert second.features["settings"] == first.features["settings"] | {"window_s": 0.2}


def test_files_that_are_named_one_by_one_are_shared_among_the_shards(notes, tmp_path):
    files = sorted(notes.glob("steady/*.wav"))
    parts = [timbrel.Library.index(files, tmp_path / k, shard=f"{k}/2", **LIGHT) for k in "12"]
    assert [part.names for part in parts] == [[file.name for file in files[k::2]] for k in (0, 1)]


def test_rows_that_match_nothing_are_a_warning_and_accents_match(tmp_path):
    write_wav(tmp_path / "notes" / unicodedata.normalize("NFD", "flûte.wav"), tone())
    table = tmp_path / "about.csv"
    table.write_text("file,mood\nflûte.wav,calm\nhorn.wav,wild\n", encoding="utf-8")
    with pytest.warns(UserWarning, match="1 row matched no note: horn.wav"):
        library = timbrel.Library.index(
            tmp_path / "notes", tmp_path / "lib", metadata=table, **LIGHT
        )
    assert library.metadata[0]["mood"] == "calm"


def test_an_error_names_no_flag(tmp_path):
    np.save(tmp_path / "vector.npy", tone())
    with pytest.raises(ValueError, match="no sample rate") as raised:
        timbrel.read(tmp_path / "vector.npy")
    assert "--" not in str(raised.value)
