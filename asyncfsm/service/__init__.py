"""The server (jobs, logs, TCP, HTTP, the page) and its client."""
