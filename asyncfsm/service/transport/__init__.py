"""The line protocol over TCP, HTTP, and access control."""
