"""One module for each paper, with the `GRAPHS` that it needs and a `run`."""
