"""Services that span several apps: search, the trash, downloads, backup, exchange and the demo."""
