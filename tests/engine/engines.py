"""The engine's two modes."""

import pytest

from support import IS_X86_HOST

# The environment that selects each. Other hosts have the portable one only.
ENGINES = {"portable": {"EFFSAN_PORTABLE_ENGINE": "1"}} | ({"direct": {}} if IS_X86_HOST else {})

needs_x86_host = pytest.mark.skipif(not IS_X86_HOST, reason="there is no processor to compare with")
