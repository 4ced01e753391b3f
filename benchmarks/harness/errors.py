class HarnessError(Exception):
    """Stops a command with this message, and no traceback."""
