"""Results and portals for Python notebooks."""
