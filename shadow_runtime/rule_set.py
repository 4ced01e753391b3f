"""Which rules are in force. core/check/rules.h is its twin in C."""

from .protocol import NO_RULE, RULE_COUNT

ALL_RULES = (1 << RULE_COUNT) - 1 - (1 << NO_RULE)


class RuleSet:
    def __init__(self, in_force: int = ALL_RULES) -> None:
        self.in_force = in_force
        self.applied = NO_RULE  # the last that changed an outcome

    def applies(self, rule: int) -> bool:
        """To be asked last, once the rule's evidence has been found."""
        if self.in_force >> rule & 1:
            self.applied = rule
            return True
        return False
