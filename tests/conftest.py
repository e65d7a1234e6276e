from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import SMALL
from hypothesis import settings

import simrepro

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def forget_decorated_functions(monkeypatch):
    monkeypatch.setattr("simrepro.schemes.own.DECORATED", {})


@pytest.fixture
def small():
    path = Path("small.yaml")
    path.write_text(SMALL, encoding="utf-8")
    return path


@pytest.fixture
def run(small):
    """`simrepro.run` into out/, on a thread of this process, which spares starting workers."""
    with ThreadPoolExecutor(1) as executor:

        def run(config=small, out="out", **options):
            defaults = {"executor": executor, "plot": False, "progress": False}
            return simrepro.run(config, out, **defaults | options)

        yield run


@pytest.fixture
def on_another_cpu(monkeypatch):
    """For a frozen run, since a virtual CPU of the same name may still round in another way."""
    monkeypatch.setattr("simrepro.store.provenance.cpu_name", lambda: "another CPU")
