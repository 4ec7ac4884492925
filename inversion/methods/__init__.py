"""A package for each method, under the name that users type. `seam` says what a method is; `catalogue` lists them."""
