"""Reading an .nl file into a checked `Stub`."""
