"""Options as words, which the commands and the API both check."""
