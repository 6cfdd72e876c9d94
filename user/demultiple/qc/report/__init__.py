"""The report on a whole line: collected a gather at a time, then drawn as a page or a sheet."""
