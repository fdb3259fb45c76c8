"""The Python calls and the result objects that they yield."""
