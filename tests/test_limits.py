"""Control groups are stood in for by folders, laid out as Docker, Kubernetes and Slurm lay them out."""

import os

import numpy as np
import pytest

import terrain
from terrain import limits
from terrain.limits import available_memory
from terrain.threads import thread_count
from tests.dems import dem

MIB = 2**20


@pytest.fixture(autouse=True)
def system(tmp_path, monkeypatch):
    """A machine with 64 cores. Gives the function that puts this process in a control group."""

    def forget():
        limits._core_quota.cache_clear()
        limits._group_memory_limits.cache_clear()

    def join(membership, files):
        contents = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": files[name] for name in files}
        for name, content in contents.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in list(os.environ):
        if name.startswith("SLURM_") or name in (*limits._CORE_VARIABLES, "MEM_LIMIT"):
            monkeypatch.delenv(name)
    forget()
    yield join
    forget()


@pytest.mark.parametrize(
    ("membership", "files", "threads"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/slurm/job/step", {"slurm/job/cpu.max": "400000 100000", "slurm/job/step/cpu.max": "max 100000"}, 4),
        ("0::/mine", {"mine/cpu.max": "max 100000", "theirs/cpu.max": "100000 100000"}, 64),
        ("3:cpu,cpuacct:/docker/1f", {"cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 9223372036854771712}, 64),
        ("0::/", {"memory.max": 1024 * MIB}, 4),
        ("0::/", {"memory.max": 100 * MIB}, 1),
        ("nonsense", {"cpu.max": "", "memory.max": "a lot"}, 64),
    ],
)
def test_threads_in_a_control_group(system, membership, files, threads):
    system(membership, files)
    assert (thread_count(), thread_count(9)) == (threads, 9)


@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, 3),
        ({"SLURM_CPUS_ON_NODE": "12", "SLURM_MEM_PER_CPU": "128"}, 6),
        ({"SLURM_MEM_PER_NODE": "0"}, 64),
        ({"NSLOTS": "5"}, 5),
        ({"LSB_DJOB_NUMPROC": "500"}, 64),
        ({"CPU_LIMIT": "0.5"}, 1),
        ({"NCPUS": "many", "CPU_LIMIT": "nan"}, 64),
    ],
)
def test_threads_in_a_batch_job(monkeypatch, variables, threads):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert thread_count() == threads


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "counts"),
    [
        ("0::/job/step", "job", "memory.max", "anon {}\nfile {}"),
        ("4:memory:/job/step", "memory/job", "memory.limit_in_bytes", "total_rss {}\ntotal_cache {}"),
    ],
)
def test_what_other_processes_of_the_job_hold_is_not_free(system, membership, folder, limit, counts):
    held = counts.format(150 * MIB, 50 * MIB)
    system(membership, {f"{folder}/{limit}": 200 * MIB, f"{folder}/memory.stat": held, f"{folder}/step/tasks": ""})
    assert available_memory() == 50 * MIB
    with pytest.raises(terrain.TooLargeError, match="needs 64 MiB of memory, but 50 MiB is free"):
        terrain.resample(dem(np.zeros((64, 64), "float32")), scale=64)


def test_a_result_beyond_the_memory_that_slurm_granted_is_refused(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "60")
    with pytest.raises(terrain.TooLargeError, match="needs 64 MiB"):
        terrain.resample(dem(np.zeros((64, 64), "float32")), scale=64)
