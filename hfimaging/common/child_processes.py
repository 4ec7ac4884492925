"""Make child processes end when their parent does."""

import ctypes
import signal
import sys

PR_SET_PDEATHSIG = 1


def follow_parent(ending: signal.Signals = signal.SIGTERM) -> None:
    """Ask Linux to send this signal to the calling process when its parent dies. Other systems cannot do this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ending)
