"""Sharing one server among visitors: the pool, the caches, waiting, and cached runs."""
