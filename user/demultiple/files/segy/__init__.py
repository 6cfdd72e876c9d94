"""SEG-Y and SU: traces, each under a binary header."""
