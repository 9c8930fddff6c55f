"""A script that ends a kernel and its workers as soon as its own standard input closes.

The command holds the other end of that pipe, so it closes however the command ends, even by
`kill -9`. The kernel cannot watch for this itself: a solver may hold its interpreter for hours.
"""

import os
import signal
import sys
import time
from contextlib import suppress


def end(kernel: int) -> None:
    with suppress(OSError):  # nothing is left to end
        if sys.platform == "win32":
            os.kill(kernel, signal.SIGTERM)
        else:
            os.killpg(kernel, signal.SIGTERM)  # the kernel leads a group, which its workers join
            time.sleep(0.5)
            os.killpg(kernel, signal.SIGKILL)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it shares the command's console
    sys.stdin.read()
    end(int(sys.argv[1]))
