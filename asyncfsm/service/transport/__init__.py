"""How requests and records travel: the line protocol, HTTP, and who may connect."""
