"""The rules that excuse a failed check: their table, and the judge that weighs the evidence for them."""
