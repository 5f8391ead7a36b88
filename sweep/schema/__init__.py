"""Types that several rooms share. Nothing here imports JAX."""
