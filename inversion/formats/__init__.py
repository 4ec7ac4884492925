"""The readers that turn files into an `Experiment`. Each format has a module, and all tables share one reader."""
