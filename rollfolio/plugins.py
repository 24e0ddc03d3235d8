"""Loading a user's own code from `file.py:name`."""

import hashlib
import sys
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from backtest.plugins import explain
from scenario_gen.checks import nearest
from scenario_gen.errors import InputError


def is_reference(text: str) -> bool:
    return text.lower().endswith(".py") or ".py:" in text.lower()


def load_object(reference: str, folder: Path = Path()) -> Any:
    """What `file.py:name` names. The file's path is relative to `folder`."""
    file, _, name = reference.rpartition(":")
    if not file.lower().endswith(".py") or not name:
        raise InputError(f"{reference}: name the object too, as in plugin.py:my_strategy.")
    path = folder / file
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    names = vars(_run_module(path))
    if name not in names:
        raise InputError(f"{path} defines no {name!r}.{nearest(name, names)}")
    return names[name]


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
