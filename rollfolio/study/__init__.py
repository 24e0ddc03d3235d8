"""A study as a TOML file. Importing this package loads nothing numerical, so that help is instant."""

from rollfolio.study.commands import init, report, run_study

__all__ = ["init", "report", "run_study"]
