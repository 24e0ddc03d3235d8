"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all of them."""

import importlib
import sys
from pathlib import Path

from benchmarks.harness import one_thread


def main() -> None:
    sources = sorted(Path(__file__).parent.glob("[!_]*.py"))
    known = [source.stem for source in sources if "\ndef main(" in source.read_text(encoding="utf-8")]
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(known)}.")
        print(f"\n## {name}", flush=True)
        module = importlib.import_module(f"benchmarks.{name}")
        with one_thread():
            module.main()


if __name__ == "__main__":
    main()
