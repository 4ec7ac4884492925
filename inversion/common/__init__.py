"""Small things that every layer uses: units, array types, problems with input, progress and compilation."""
