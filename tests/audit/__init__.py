"""Seeded studies as people type them, judged by methods that share no code with the kernels.

`make audit` runs them all, and `test_slice.py` a few. docs/validation.md describes the families.
"""
