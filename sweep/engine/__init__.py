"""Plans a study, compiles its kernels and solves one block at a time."""
