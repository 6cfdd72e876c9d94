"""SCons glue: flows with or without Madagascar."""
