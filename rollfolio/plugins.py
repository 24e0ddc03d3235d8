"""Loading a user's own code from `file.py:name`."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from backtest.engine.plugins import explain
from scenario_gen.checks import nearest
from scenario_gen.errors import InputError

LIBRARY = ("scenario_gen", "backtest", "strategies", "rollfolio")


def is_reference(text: str) -> bool:
    return text.lower().endswith(".py") or ".py:" in text.lower()


class Plugins:
    """The plugins of one command, each loaded once. Their paths are relative to `folder`."""

    def __init__(self, folder: Path = Path()) -> None:
        self._folder = folder
        self._loaded: dict[str, Any] = {}
        self._homes: list[Path] = []

    def load(self, reference: str) -> Any:
        """What `file.py:name` names."""
        if reference not in self._loaded:
            self._loaded[reference] = self._find(reference)
        return self._loaded[reference]

    def _find(self, reference: str) -> Any:
        file, _, name = reference.rpartition(":")
        if not file.lower().endswith(".py") or not name:
            raise InputError(f"{reference}: name the object too, as in plugin.py:my_strategy.")
        path = self._folder / file
        if not path.is_file():
            raise InputError(f"{path}: there is no such file.")
        self._refuse_hidden_neighbours(path)
        names = vars(_run_module(path))
        if name not in names:
            raise InputError(f"{path} defines no {name!r}.{nearest(name, names)}")
        return names[name]

    def _refuse_hidden_neighbours(self, path: Path) -> None:
        """Python has one module of each name, so a plugin would silently get that of an earlier plugin's folder."""
        home = path.resolve().parent
        self._homes += [home] * (home not in self._homes)
        earlier = self._homes[: self._homes.index(home)]
        for name in sorted(_neighbours_imported(path, home)) if earlier else ():
            if hiding := [folder for folder in earlier if _sources(name, folder)]:
                raise InputError(
                    f"{path} imports its neighbour {name!r}, but {hiding[0]} has a module of that name too, which"
                    " Python would use instead. Rename one of them."
                )


def nodes_of(file: Path) -> Iterable[ast.AST]:
    try:
        return ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError, ValueError):  # Loading the plugin reports these.
        return ()


def imported_by(node: ast.AST) -> list[str]:
    """Top-level names only: a package counts whole, which also covers its relative imports."""
    if isinstance(node, ast.Import):
        return [alias.name.partition(".")[0] for alias in node.names]
    return (
        [node.module.partition(".")[0]] if isinstance(node, ast.ImportFrom) and node.module and not node.level else []
    )


def _neighbours_imported(plugin: Path, home: Path) -> set[str]:
    """The modules beside a plugin that it imports, at any depth."""
    found: set[str] = set()
    waiting = [plugin]
    while waiting:
        for name in {name for node in nodes_of(waiting.pop()) for name in imported_by(node)} - found:
            if name not in (*sys.stdlib_module_names, *LIBRARY) and (sources := _sources(name, home)):
                found.add(name)
                waiting += sources
    return found


def _sources(module: str, folder: Path) -> list[Path]:
    return [*folder.glob(f"{module}.py"), *folder.glob(f"{module}/**/*.py")]


def _run_module(path: Path) -> ModuleType:
    """The module is left out of sys.modules, so that its code travels to workers by value."""
    location = path.resolve()
    module = ModuleType(f"_plugin_{hashlib.sha256(path.name.encode(errors='replace')).hexdigest()[:12]}")
    module.__file__ = str(location)
    if str(location.parent) not in sys.path:
        sys.path.append(str(location.parent))  # Last, so that a neighbour called strategies.py hides nothing.
    sys.modules[module.__name__] = module  # Dataclasses look their module up while they are defined.
    try:
        exec(compile(decode_source(path.read_bytes()), location, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} could not be loaded. {explain(error)}") from error
    finally:
        del sys.modules[module.__name__]
    return module
