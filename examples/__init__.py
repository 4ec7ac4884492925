"""The papers' synthetic studies, made again. Run one as `python -m examples.NAME OUT.html`."""

import os

# The matrices are small, and threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
