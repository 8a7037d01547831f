"""The examples of docs/python.md, and the synthesiser's."""

import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT, need, tone, write_wav

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.S)


@pytest.mark.parametrize("index", range(max(len(EXAMPLES), 1)))
def test_each_example_runs_by_itself(index, notes, tmp_path, monkeypatch):
    for library in ("torch", "sklearn"):
        if library in EXAMPLES[index]:
            need(library)
    shutil.copytree(notes, tmp_path / "samples")
    write_wav(tmp_path / "note.wav", tone(tremolo=8))
    monkeypatch.chdir(tmp_path)
    exec(EXAMPLES[index], {"__name__": "__main__"})


def test_the_scattering_loss_finds_the_synthesisers_parameters():
    need("torch")
    command = [sys.executable, ROOT / "python/examples/fit_synthesiser.py", "--starts", "2"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    found = dict(re.findall(r"(\w+) +(\d) of 2", printed))
    assert int(found["scattering"]) > int(found["spectrograms"])
