"""One package for each method, under the name that users type. `base` defines a method, and `catalogue` lists them."""
