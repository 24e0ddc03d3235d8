import sys

import pytest

from rollfolio.study import run_study
from tests.support import random_prices


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes a study beside a prices.csv, runs it from another folder, and returns the folder of its results."""
    folder = tmp_path / "project"
    folder.mkdir()
    random_prices(rows=30).to_csv(folder / "prices.csv", index_label="date")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(tables, top="reports = []", data='path = "prices.csv"', **options):
        (folder / "study.toml").write_text(f"{top}\n[data]\n{data}\n{tables}", encoding="utf-8")
        run_study(folder.relative_to(tmp_path) / "study.toml", **options)
        return folder / "study-results"

    run.folder = folder
    return run
