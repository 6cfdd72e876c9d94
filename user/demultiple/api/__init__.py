"""The Python functions: what the programs do, on arrays and datasets."""
