"""effsan-valgrind: the same checks, with Memcheck's options, text and XML."""
