"""Starting the process that holds a guest, and standing in for it."""
