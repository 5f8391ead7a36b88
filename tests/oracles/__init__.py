"""Independent methods that the tests take their expected values from."""
