"""One module per format. Each has `open_source(path, options) -> Source`."""
