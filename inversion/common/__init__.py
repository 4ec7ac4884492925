"""Small helpers that every layer uses: units, array types, input problems, progress and compilation."""
