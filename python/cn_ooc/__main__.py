"""The `cn-ooc` command."""

import signal
import sys

from . import _native

# What the interpreter holds, beyond the room that the command leaves for itself.
INTERPRETER_BYTES = 8 << 20


def main() -> int:
    """Runs the command, and gives its exit status."""
    # The command handles Ctrl-C itself, unless the shell has it ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["cn-ooc", *sys.argv[1:]], INTERPRETER_BYTES)


if __name__ == "__main__":
    sys.exit(main())
