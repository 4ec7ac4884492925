"""How far the fronts of `fracture` are from the truth for many shapes, and whether their errors say so."""

import numpy as np

from inversion import analyze
from tests.curved import fracture, picked, saddle, scored, steady, three_lobes

SEQUENCES, SEED = 8, 41


def ellipse(progress, angles):
    return steady(progress, angles) / np.hypot(np.cos(angles), 1.8 * np.sin(angles))


def square(progress, angles):
    return 0.8 * steady(progress, angles) / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))


def finger(progress, angles):
    return steady(progress, angles) * (0.8 + 0.35 * progress * np.exp(12 * (np.cos(angles - 2) - 1)))


def jump(progress, angles):
    return 0.02 + 0.03 * progress + 0.03 * (progress > 0.5) + 0 * angles


SHAPES = {
    "A flat circle": fracture(),
    "A circle that jumps by 30 mm": fracture(jump),
    "An ellipse of 1.8 to 1": fracture(ellipse),
    "A square": fracture(square),
    "One finger": fracture(finger),
    "Three lobes on a saddle": fracture(three_lobes, saddle),
    "The same, dipping 70°": fracture(three_lobes, saddle, (70, 0, 25)),
    "A fold of 17°": fracture(height=lambda x, y: 0.15 * np.abs(x)),
    "Ripples of 3 mm, 80 mm apart": fracture(height=lambda x, y: 0.003 * np.sin(2 * np.pi * x / 0.08)),
    "A bowl whose rim slopes at 55°": fracture(height=lambda x, y: 8 * (x * x + y * y)),
}


def main():
    for name, front in SHAPES.items():
        tables = analyze(picked(front, SEQUENCES, seed=SEED), "fracture")
        rows = scored(tables, lambda sequence, front=front: front(sequence / SEQUENCES))
        print(
            f"| {name} | {rows.best_model.iloc[0].capitalize()} "
            f"| {1e3 * rows.true_error_m.median():.1f}, {1e3 * rows.true_error_m.max():.1f} "
            f"| {(rows.true_error_m / rows.front_error_m).max():.1f} | {', '.join(tables['cautions'].name)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
