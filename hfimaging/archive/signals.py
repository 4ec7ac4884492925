"""How the archive calls on the runs, which it must not import."""

from django.dispatch import Signal

sources_stored = Signal()
"""It is sent with the `journal` of a change. The runs answer by storing the kinds that they contribute to."""
journal_missing = Signal()
"""It is sent with an `experiment` that was stored by a release without a journal. The runs answer by writing one."""
