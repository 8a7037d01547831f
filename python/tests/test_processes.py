"""Threads, signals, forks and clusters."""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from conftest import LIGHT, RATE, ROOT, need, noise

import timbrel

TRANSFORM = timbrel.Scattering(RATE, **LIGHT)
PATIENCE_S = 300


def with_the_parents_transform(signal):
    return TRANSFORM(signal)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_compute_after_the_parent_has(method):
    signals = noise(3, 3000)
    expected = TRANSFORM(signals).coefficients
    function = with_the_parents_transform if method == "fork" else TRANSFORM
    with multiprocessing.get_context(method).Pool(2) as pool:
        np.testing.assert_array_equal(pool.map_async(function, signals).get(PATIENCE_S), expected)


def transformed(transform, batch):
    return transform(batch[0][0])


def test_data_loader_workers_run_the_torch_transform():
    torch = need("torch")
    transform = need("timbrel.torch").TimeFrequencyScattering(J=5, J_fr=2, Q=4, shape=512)
    signals = torch.from_numpy(noise(4, 512))
    expected = transform(signals)
    dataset, collate = torch.utils.data.TensorDataset(signals), partial(transformed, transform)
    loader = torch.utils.data.DataLoader(
        dataset, num_workers=2, collate_fn=collate, timeout=PATIENCE_S
    )
    assert torch.equal(torch.stack(list(loader)), expected)


def test_other_threads_run_during_a_call(tmp_path):
    """The call can only end if this thread gets the GIL meanwhile, to feed the pipe."""
    script = f"""
import os, threading, timbrel
os.mkfifo("pipe")
thread = threading.Thread(target=lambda: print(len(timbrel.read("pipe")[0])))
thread.start()
with open("pipe", "wb") as pipe:
    pipe.write(open({str(ROOT / "tests/fixtures/audio/chirp.flac")!r}, "rb").read())
thread.join()
"""
    run = partial(subprocess.run, capture_output=True, text=True, timeout=PATIENCE_S)
    assert run([sys.executable, "-c", script], cwd=tmp_path).stdout == "5000\n"


def test_ctrl_c_stops_a_call_that_would_take_hours():
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            timbrel.metamer(noise(40_000), RATE, iterations=1_000_000, optimizer="bold-driver")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert TRANSFORM(noise(100)).coefficients.any()


def test_the_package_imports_no_optional_dependency():
    script = "import sys, timbrel.numpy; print({'torch', 'sklearn', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_a_cluster_that_loses_a_worker_gives_the_result_of_one_process(notes, tmp_path):
    distributed = need("distributed")
    timbrel.extract(notes, tmp_path / "alone", pool="mean", table=tmp_path / "alone.csv", **LIGHT)
    victim = tmp_path / "victim"

    class KillMidway(distributed.WorkerPlugin):
        """Kills the first worker to finish a second shard, before it can say so."""

        def setup(self, worker):
            self.finished = 0

        def transition(self, key, start, finish, **details):
            self.finished += (start, finish) == ("executing", "memory")
            if self.finished == 2 and not victim.exists():
                victim.write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)

    spread = runpy.run_path(str(ROOT / "python/examples/dask_corpus.py"))["extract_on_cluster"]
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        client = cluster.get_client()
        workers = client.run(os.getpid).values()
        client.register_plugin(KillMidway())
        report = spread(client, notes, tmp_path / "spread", shards=8, **LIGHT)
        client.close()
    assert int(victim.read_text()) in workers
    assert (len(report.outputs), report.written) == (16, 0), "the workers left nothing to the merge"
    assert (tmp_path / "spread/table.csv").read_text() == (tmp_path / "alone.csv").read_text()
    for path in report.outputs:
        twin = tmp_path / "alone" / path.relative_to(tmp_path / "spread")
        assert path.read_bytes() == twin.read_bytes()
