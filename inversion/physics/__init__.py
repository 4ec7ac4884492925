"""The physics that the methods share: travel times, fronts, stiffness and fracture mechanics."""
