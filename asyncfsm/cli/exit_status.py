"""The exit statuses of a command. A signal gives 128 plus its number."""

COMPLETE, FAILED, BAD_INPUT, STOPPED_EARLY = range(4)
