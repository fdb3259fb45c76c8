"""What a command writes: records on standard output, and messages on standard error."""
