"""The `cn-ooc` command."""

import os
import signal
import sys

from . import _native

# The least that the interpreter holds, and what the command allows for the start of any process.
INTERPRETER_BYTES, ALLOWED_BYTES = 8 << 20, 3 << 20


def memory_taken() -> int:
    """What the interpreter holds. The packages that load at its start can make that much more."""
    try:
        with open("/proc/self/statm") as sizes:
            resident = int(sizes.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return INTERPRETER_BYTES
    return max(INTERPRETER_BYTES, resident - ALLOWED_BYTES)


def main() -> int:
    """Runs the command, and gives its exit status."""
    # The command handles Ctrl-C itself, unless the shell has it ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["cn-ooc", *sys.argv[1:]], memory_taken())


if __name__ == "__main__":
    sys.exit(main())
