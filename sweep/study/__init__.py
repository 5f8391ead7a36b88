"""From text, a dict or keyword arguments to a checked `Study`."""
