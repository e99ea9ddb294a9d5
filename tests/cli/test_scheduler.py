"""Runs on a real Dask cluster: a scheduler and two worker processes, all on loopback."""

import os
import socket
import sys
from pathlib import Path

import polars as pl
import pytest

import iongauge as ig
from iongauge.validation.study.thesis_tests import CASES

distributed = pytest.importorskip("distributed", reason="needs the extra `dask`")

LOOPBACK = "127.0.0.1"
SWEEP = (
    "sweep --cell lg-m50 --model rom --vary soc=0.5:1:6 --out out.csv",
    "--step",
    "Discharge at 1C for 60 s",
)


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host=LOOPBACK,
        scheduler_port=0,
        dashboard_address=f"{LOOPBACK}:0",  # of the status pages that Dask always serves
        scheduler_kwargs={"dashboard": False},
    ) as started:
        yield started


def tasks_done(cluster):
    return sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values())


def test_sweep_writes_the_table_that_threads_write(cli, cluster):
    cli(*SWEEP)
    on_threads, before = Path("out.csv").read_bytes(), tasks_done(cluster)
    assert cli(*SWEEP, "--scheduler", cluster.scheduler_address).status == 0
    assert Path("out.csv").read_bytes() == on_threads
    assert tasks_done(cluster) == before + 6


def test_validate_gives_the_scores_that_threads_give(cli, cell, cluster):
    ig.simulate(ig.ROM(cell), "Discharge at 1C for 3000 s").save("log.csv")
    words, before = "validate log.csv --cell lg-m50 --observer feedback --soc 1 --out", tasks_done(cluster)
    assert (
        cli(words, "here").status == cli(words, "there", "--scheduler", cluster.scheduler_address).status == 0
    )
    here, there = (pl.read_csv(f"{out}/results.csv").drop("sample_cost_us") for out in ("here", "there"))
    assert there.equals(here)
    assert tasks_done(cluster) == before + len(here)


def test_the_study_gives_the_scores_that_threads_give(cli, cluster, monkeypatch):
    monkeypatch.setattr("iongauge.validation.study.run.CASES", CASES[:2])
    monkeypatch.setattr("iongauge.validation.study.run.study_page", lambda findings, progress: "")
    words, before = "study --cell lg-m50 --out", tasks_done(cluster)
    assert (
        cli(words, "here").status == cli(words, "there", "--scheduler", cluster.scheduler_address).status == 0
    )
    assert Path("there/results.csv").read_bytes() == Path("here/results.csv").read_bytes()
    assert tasks_done(cluster) == before + 3 * 2


def test_a_worker_that_stops_midway_loses_no_case(cell, cluster, tmp_path):
    stopped = tmp_path / "stopped"

    def voltage(soc):
        return ig.simulate(ig.ROM(cell), "Discharge at 1C for 60 s", soc=soc).voltage[-1]

    def run(soc):
        if soc == 0.6 and not stopped.exists():
            stopped.touch()
            os._exit(1)
        return voltage(soc)

    socs = [0.3, 0.4, 0.5, 0.55, 0.6, 0.7, 7, 0.8, 0.9]
    with distributed.Client(cluster, set_as_default=False) as client:
        found = ig.sweep(run, socs, executor=client.get_executor())
    assert stopped.exists()
    assert found.results == [voltage(soc) if soc < 1 else None for soc in socs]
    assert [one.reason for one in found.failures] == ["soc must be between 0 and 1, not 7"]


def test_a_scheduler_that_does_not_answer_is_named(refusal, monkeypatch):
    monkeypatch.setattr("iongauge.core.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        assert f"no Dask scheduler answered at {address}" in refusal(*SWEEP, "--scheduler", address)
        assert "give one such as" in refusal(*SWEEP, "--scheduler", address.replace("tcp", "tpc"))
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "iongauge[dask]" in refusal(*SWEEP, "--scheduler", address)
