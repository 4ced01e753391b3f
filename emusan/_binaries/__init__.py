"""The programs and libraries that are mapped: facts about them, and the cache that keeps those."""
