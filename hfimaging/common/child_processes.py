"""Child processes that do not outlive their parent."""

import ctypes
import signal
import sys

PR_SET_PDEATHSIG = 1


def follow_parent(ending: signal.Signals = signal.SIGTERM) -> None:
    """Call it in the child. It gets that signal even if the parent is killed outright. Only Linux can do this."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ending)
