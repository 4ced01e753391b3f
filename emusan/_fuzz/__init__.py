"""Repeated runs from a snapshot: the Harness, the AFL++ fork server and triage."""
