"""What a user can ask, validated in one place for the command line, the wire and Python."""
