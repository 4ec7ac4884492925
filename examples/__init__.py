"""The papers' synthetic studies, made again. Run one as `python -m examples.NAME OUT.html`."""
