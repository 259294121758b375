"""Fuzz one parser: python -m fuzz TARGET FOLDER [--seconds N | --seeded N]."""

import argparse
import os
import random
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

from fuzz.mutations import mutated, seeded

HANG_SECONDS, LONGEST_INPUT = 10, 20_000
OWN_CODE = tuple(str(Path(__file__).parents[1] / folder) for folder in ("gridrisk", "fuzz"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target")
    parser.add_argument("folder", type=Path, help="for the corpus, the kernels and the findings")
    parser.add_argument("--seconds", type=int, default=60, help="how long atheris runs")
    parser.add_argument("--seeded", type=int, help="try this many fixed inputs, without atheris")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    # numba reads these as it is imported.
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(options.folder / "kernels"))
    from fuzz.targets import TARGETS

    if options.target not in TARGETS:
        parser.error(f"choose a target from: {', '.join(TARGETS)}")
    target = TARGETS[options.target]
    if options.seeded:
        inputs = seeded(target.seeds, options.seeded)
        print(sum(target.accepts(data, options.folder) for data in inputs), "inputs were accepted")
    else:
        _guided(options.target, target, options.folder, options.seconds)


def _guided(name: str, target: Any, folder: Path, seconds: int) -> None:
    """Run until the time is up, and keep the first input for each place that raises."""
    import atheris

    (corpus := folder / f"corpus-{name}").mkdir(exist_ok=True)
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    target.accepts(target.seeds[0], folder)  # compiles any kernel before the clock starts
    trace_rows = _traced_row_parser(atheris) if name == "rows" else None
    _instrument(atheris)
    faults: set[tuple[str, str, int | None]] = set()

    def run(data: bytes) -> None:
        try:
            target.accepts(data, folder)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if frame.filename.startswith(OWN_CODE)][-1]
            if (place := (type(error).__name__, last.filename, last.lineno)) not in faults:
                faults.add(place)
                (kept := folder / f"fault-{name}-{len(faults)}").write_bytes(data)
                print(f"FAULT {kept} {last.filename}:{last.lineno} {error!r:.200}", flush=True)
        if trace_rows:
            trace_rows(data)

    def mutate(data: bytes, longest: int, seed: int) -> bytes:
        rng = random.Random(seed)
        return mutated(data, rng)[:longest] if rng.random() < 0.6 else atheris.Mutate(data, longest)

    limits = {"max_total_time": seconds, "timeout": HANG_SECONDS, "max_len": LONGEST_INPUT}
    flags = [f"-{flag}={value}" for flag, value in limits.items()]
    arguments = [sys.argv[0], str(corpus), *flags, f"-artifact_prefix={folder}/{name}-"]
    atheris.Setup(arguments, run, custom_mutator=mutate)
    atheris.Fuzz()


def _instrument(atheris: Any) -> None:
    """Trace the readers' own functions. A kernel is no plain function, so it is left alone."""
    for name, module in list(sys.modules.items()):
        if not name.startswith(("gridrisk.io.", "gridrisk.hazard.", "gridrisk.grid.layout")):
            continue
        own = [item for item in vars(module).values() if getattr(item, "__module__", "") == name]
        own += [member for item in own if isinstance(item, type) for member in vars(item).values()]
        for item in own:
            if isinstance(function := getattr(item, "__func__", item), FunctionType):
                atheris.instrument_func(function)


def _traced_row_parser(atheris: Any) -> Callable[[bytes], None]:
    """atheris cannot see into machine code, so the parser's Python source guides it."""
    import numpy as np

    from gridrisk.io.tables import decimals

    source = decimals._parse.py_func
    parse = atheris.instrument_func(FunctionType(source.__code__, source.__globals__))

    def trace(data: bytes) -> None:
        text = np.array(list(data[:200]), object)
        parse(text, 3, np.empty(len(text) + 1))

    return trace


if __name__ == "__main__":
    main()
