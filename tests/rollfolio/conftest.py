import sys
from typing import NamedTuple

import pytest

from rollfolio.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys, tmp_path, demo):
    """Runs `rollfolio` in this process, in a folder that holds seven years of three industries as prices.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    demo.prices.loc["2009-12":"2016", ["NoDur", "Enrgy", "Utils"]].to_csv("prices.csv")

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["rollfolio", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        code = ended.value.code
        return Outcome(1, out, err + code) if isinstance(code, str) else Outcome(code or 0, out, err)

    return call
