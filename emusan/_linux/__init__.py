"""The Linux process around the emulated CPU: loading, memory, system calls, threads and signals."""
