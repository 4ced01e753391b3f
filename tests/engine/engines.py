"""The engine's two modes."""

from pathlib import Path

import pytest

from support import IS_X86_HOST

# The environment that selects each. Other hosts have the portable one only.
ENGINES = {"portable": {"EFFSAN_PORTABLE_ENGINE": "1"}} | ({"direct": {}} if IS_X86_HOST else {})

needs_x86_host = pytest.mark.skipif(not IS_X86_HOST, reason="there is no processor to compare with")

HOST_FEATURES = set(Path("/proc/cpuinfo").read_text().split()) if IS_X86_HOST else set()
HAS_AVX2 = {"avx2", "fma", "f16c", "bmi1", "bmi2", "movbe"} <= HOST_FEATURES
needs_avx2 = pytest.mark.skipif(not HAS_AVX2, reason="the host is below x86-64-v3")
