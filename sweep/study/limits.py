"""Limits far above real use, which turn a slip into a message and not into a hang."""

FILE_BYTES = 16_000_000
FORMULA_LENGTH = 2_000
FORMULA_DEPTH = 100
AXES = 24
AXIS_POINTS = 10_000_000
GRID_POINTS = 10**13
MODES = 1_000
SHAPE_POINTS = 10_001
SHAPE_VALUES = 200_000
PROFILES = 30
