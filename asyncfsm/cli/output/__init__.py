"""What a command writes: records on standard output, and words on standard error."""
