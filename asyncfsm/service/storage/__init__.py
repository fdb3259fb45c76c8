"""The state folder: job logs, checkpoints, uploads and the graphs read from them."""
