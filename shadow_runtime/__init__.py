"""The running state: the low-fat allocator, layout tables and the C core."""
