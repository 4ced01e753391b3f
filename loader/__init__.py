"""What a file says: ELF images, debug information and unwind tables."""
