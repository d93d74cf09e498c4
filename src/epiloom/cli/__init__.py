"""The command line. It holds no logic of its own, and imports the rest only when a command needs it."""

import os
import sys

INTERRUPTED = 130


def main() -> None:
    # Idle BLAS threads spin at start-up, which costs more CPU than a small run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from epiloom.core.errors import EpiloomError

    try:
        from epiloom.cli.app import app

        app(prog_name="epiloom")
    except EpiloomError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
