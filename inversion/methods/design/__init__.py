"""The `design` method, which predicts from the geometry alone how well a layout will locate events and fronts."""
