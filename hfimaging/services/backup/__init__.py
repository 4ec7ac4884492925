"""Backups that restore into either kind of database, and checks of what is stored."""
