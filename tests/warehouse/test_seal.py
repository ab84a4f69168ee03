"""A cached result counts only while it is as it was written."""

import hashlib
import os
import shutil

import psutil
import pytest

from stackledger.warehouse import seal
from stackledger.warehouse.cache import Cache


@pytest.fixture
def cache(tmp_path):
    made = Cache(tmp_path / "cache")
    with made.building("rows", "key") as folder:
        (folder / "part").write_bytes(b"1234")
    return made


def restart(cache):
    for file in cache.folder("rows", "key").iterdir():
        os.utime(file, (psutil.boot_time() - 60,) * 2)


def test_zeros_that_a_power_cut_left_are_found(cache):
    (cache.folder("rows", "key") / "part").write_bytes(b"12\0\0")
    restart(cache)
    assert not cache.has("rows", "key")


@pytest.mark.parametrize("content", [b"1234", b"12\0\0"])
def test_a_file_is_held_against_the_sha256_that_it_came_with(cache, content):
    folder = cache.folder("rows", "key")
    seal.put(folder, {folder / "part": f"sha256:{hashlib.sha256(b'1234').hexdigest()}"})
    (folder / "part").write_bytes(content)
    restart(cache)
    assert cache.has("rows", "key") == (content == b"1234")


def test_a_sound_result_outlasts_a_restart_and_a_copy(cache, tmp_path):
    restart(cache)
    assert cache.has("rows", "key")
    copy = shutil.copytree(cache.path, tmp_path / "copy", copy_function=shutil.copyfile)
    assert Cache(copy).has("rows", "key")
