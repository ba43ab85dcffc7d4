"""ERIWSTA."""
