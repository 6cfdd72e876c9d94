"""Madagascar's RSF: a text header that names a binary file, or is followed by the samples."""
