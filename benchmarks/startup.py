"""What a user waits for before any work is done: ``--help``, compilation, the demo, and Ctrl-C.

python benchmarks/startup.py [help] [compile] [demo] [interrupt]
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import EPILOOM, measure, median

from epiloom import registry

INTERRUPT_AFTER_SECONDS = (0.3, 1.5, 4.0, 8.0)


def fresh_cache(scratch: Path) -> dict[str, str]:
    return {"EPILOOM_CACHE_DIR": tempfile.mkdtemp(dir=scratch)}


def help_cost(scratch: Path) -> None:
    """With one BLAS thread, as the command sets for itself, since idle threads would flatter the ratio."""
    commands = {"import numpy": [sys.executable, "-c", "import numpy"], "epiloom --help": [*EPILOOM, "--help"]}
    rounds = [[measure(words, env={"OPENBLAS_NUM_THREADS": "1"}) for words in commands.values()] for _ in range(11)]
    numpy, ours = map(median, zip(*rounds))
    print(f"import numpy: {numpy}\nepiloom --help: {ours}; {ours.cpu_seconds / numpy.cpu_seconds:.1f} times the CPU")


def compile_cost(scratch: Path) -> None:
    """Compiling or loading every kernel, with an empty cache and then again."""
    for name in registry.MODELS:
        command = [sys.executable, "-c", f"from epiloom import registry; registry.get_model({name!r}).warm()"]
        cache = fresh_cache(scratch)
        cold, warm = measure(command, env=cache), measure(command, env=cache)
        print(f"{name} kernels: {cold.cpu_seconds:.1f} CPU s cold, {warm.cpu_seconds:.1f} warm", flush=True)


def demo_cost(scratch: Path) -> None:
    cache = fresh_cache(scratch)
    cold, *warm = (measure([*EPILOOM, "demo", "--out", scratch / f"demo{n}"], env=cache) for n in range(4))
    print(f"epiloom demo, cold: {cold}\nepiloom demo, warm: {median(warm)}")


def interrupt_delay(scratch: Path) -> None:
    """From Ctrl-C to the exit, at several moments of a first run, most of which is compilation."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass it on as ignored
    for name in registry.MODELS:
        delays = []
        for moment in INTERRUPT_AFTER_SECONDS:
            command = [*EPILOOM, "run", name, "--out", tempfile.mkdtemp(dir=scratch)]
            process = subprocess.Popen(command, env=os.environ | fresh_cache(scratch), stderr=subprocess.DEVNULL)
            try:
                process.wait(moment)
                break
            except subprocess.TimeoutExpired:
                sent = time.perf_counter()
                process.send_signal(signal.SIGINT)
                status = process.wait()
                delays.append(f"{time.perf_counter() - sent:.2f} s (status {status})")
        print(f"{name}, Ctrl-C to exit: {', '.join(delays) or 'it had finished'}", flush=True)


PARTS = {"help": help_cost, "compile": compile_cost, "demo": demo_cost, "interrupt": interrupt_delay}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))
