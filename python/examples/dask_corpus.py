"""Spreads a corpus over a Dask cluster, and gathers one table of time-averaged coefficients.

    python dask_corpus.py RECORDINGS OUTPUT [--scheduler ADDRESS] [--shards N]

Every worker must see both folders under the same names. With no scheduler, a local cluster starts.
"""

import argparse
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

import timbrel


def extract_on_cluster(
    client: Client, recordings: Path, output: Path, shards: int, **settings: Any
) -> timbrel.ExtractReport:
    """Dask gives a lost worker's shards to another, which skips the files that were finished."""
    task = {
        "inputs": recordings.absolute(),
        "output": output.absolute(),
        "pool": "mean",
        **settings,
    }
    parts = [f"{number}/{shards}" for number in range(1, shards + 1)]
    futures = [client.submit(timbrel.extract, **task, shard=part, pure=False) for part in parts]
    client.gather(futures)
    return timbrel.extract(**task, table=output / "table.csv")


def main() -> int:
    parser = argparse.ArgumentParser(description="Extract features on a Dask cluster.")
    parser.add_argument("recordings", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--scheduler", help="the address of a running cluster")
    parser.add_argument("--shards", type=int, default=16, help="a few for each worker")
    arguments = parser.parse_args()
    # One task at a time is enough for a worker, since timbrel has threads of its own.
    cluster = arguments.scheduler or LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None
    )
    with Client(cluster) as client:
        report = extract_on_cluster(
            client, arguments.recordings, arguments.output, arguments.shards
        )
    print(f"{len(report.outputs)} recordings are in {arguments.output / 'table.csv'}")
    return 1 if report.failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
