"""The steps of the pipeline, one a file: load, call the methods, check, store."""
