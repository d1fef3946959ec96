import math

import pytest

from riskbudget._base.cgroups import cpu_quota, memory_limit


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


def lay_out(root, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/a/b", {"a/b/cpu.max": "400 100", "a/cpu.max": "200 100", "c/cpu.max": "1 100"}, 2),
        ("2:cpu,cpuacct:/docker/abc", version_1("cpu,cpuacct", 50_000), 0.5),
        ("3:cpuset:/b\n2:cpu:/a", version_1("cpu/a", 300_000) | version_1("cpu/b", 1000), 3),
        ("2:cpu:/", version_1("cpu", -1), math.inf),
        ("nonsense", {"cpu.max": "1 0"}, math.inf),
    ],
)
def test_the_quota_is_the_least_of_the_groups_above(tmp_path, membership, files, expected):
    assert cpu_quota(lay_out(tmp_path, membership, files)) == expected


def test_a_system_without_groups_has_no_limits(tmp_path):
    assert cpu_quota(tmp_path) == memory_limit(tmp_path) == math.inf


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 4096}),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 4096}),
    ],
)
def test_memory_is_limited_by_either_version(tmp_path, membership, files):
    assert memory_limit(lay_out(tmp_path, membership, files)) == 4096
