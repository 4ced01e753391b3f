"""Findings, and the ways they are filtered, gathered and shown."""
