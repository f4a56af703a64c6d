import importlib
import os
import sys

import pytest

ENTRY = """
from relaysched.machine_code import cached
from toy.inner import factor

@cached
def scaled(x):
    return factor() * x
"""
INNER = "import numba\n@numba.njit\ndef factor():\n    return {}\n"


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/entry.py").write_text(ENTRY)
    (tmp_path / "toy/inner.py").write_text(INNER.format(2))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "toy"


def run():
    """The answer of a fresh import, and whether it had to be compiled."""
    try:
        scaled = importlib.import_module("toy.entry").scaled
        return scaled(10), bool(scaled.stats.cache_misses)
    finally:
        for name in ("toy", "toy.entry", "toy.inner"):
            del sys.modules[name]


def test_the_cache_follows_the_content_of_every_file_and_not_its_date(package):
    assert run() == (20, True)
    for source in package.glob("*.py"):
        os.utime(source, (1, 1))
    assert run() == (20, False)
    (package / "inner.py").write_text(INNER.format(3))
    assert run() == (30, True)


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:900] + bytes([code[900] ^ 1]) + code[901:]])
def test_a_damaged_cache_is_compiled_anew_and_mended(package, damage):
    run()
    (stored,) = (package.parent / "cache").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert [run(), run()] == [(20, True), (20, False)]


def test_with_nowhere_to_write_it_compiles_each_time(package):
    (package.parent / "cache").write_text("a file where the folder should be")
    assert [run(), run()] == [(20, True), (20, True)]


def test_without_a_usable_home_the_cache_lies_beside_the_package(package, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(package / "entry.py"))
    assert [run(), run()] == [(20, True), (20, False)]
    assert len(list((package / "__pycache__").iterdir())) == 1
