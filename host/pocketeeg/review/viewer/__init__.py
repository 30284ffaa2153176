"""The viewer: a page served on loopback, for a file or a running recording."""
