"""The library functions that are replaced or watched, and what each does with its arguments."""
