"""Words a suspect as a finding: its message, its object and its stacks."""
