"""Speed, always as a ratio to a baseline measured in the same run. Run one as `python -m benchmarks.NAME`."""

import os

# As in the product, where work is shared out by process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
