"""Writing files so that a failed run harms no input and leaves nothing that passes for a result."""
