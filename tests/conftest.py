import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import heliometry
from heliometry.files.toml import toml_text
from tests.helpers import run_example

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The heliostat example's folder, its results and its truth."""
    return run_example("heliostat", tmp_path_factory.mktemp("demo"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a campaign given as tables. Unless `report` is set, no page is drawn."""

    def run(kind="heliostat", *, out="out", text="", report=False, workers=None, **tables):
        (tmp_path / "campaign.toml").write_text(toml_text({"format": 1, "kind": kind} | tables) + text, "utf-8")
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr("heliometry.report.page._source", lambda picture: "")
            return heliometry.run(tmp_path / "campaign.toml", tmp_path / out, workers=workers)

    return run
