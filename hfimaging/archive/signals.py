"""Signals by which the archive calls the runs app, which it must not import."""

from django.dispatch import Signal

sources_stored = Signal()
"""The signal that carries the `journal` of a change. The runs app then stores the kinds that runs affect."""
journal_missing = Signal()
"""The signal that carries an `experiment` from a release without journals. The runs app then writes one."""
