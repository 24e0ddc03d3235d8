import runpy
import sys
from pathlib import Path


def printed(name, monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", [name, "--quick", *arguments])
    runpy.run_path(str(Path(__file__).parents[3] / "examples" / name), run_name="__main__")
    return capsys.readouterr().out


def test_goal_planning_prints_the_published_optimum(monkeypatch, capsys):
    text = printed("goal_planning.py", monkeypatch, capsys)
    assert "1.514085" in text
    assert "41.4793 in stock" in text


def test_bond_portfolio_prints_the_published_lattice_and_its_curve(monkeypatch, capsys):
    text = printed("bond_portfolio.py", monkeypatch, capsys)
    assert "8.65, 11.34, 14.86, 19.48, 25.52" in text
    assert "10.00, 11.00, 12.00, 12.50, 13.00" in text


def test_bond_portfolio_reads_treasury_par_yields(data, monkeypatch, capsys):
    text = printed("bond_portfolio.py", monkeypatch, capsys, str(data / "data" / "yield-curve-rates-1990-2021.csv"))
    assert "Zero yields on the lattice: 0.39, 0.73, 0.98" in text
