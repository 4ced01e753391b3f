from pathlib import Path

import pytest

from support import build

PROGRAMS = Path(__file__).parent / "programs"


@pytest.fixture
def clean():
    return build(PROGRAMS / "clean.c")


@pytest.fixture
def buggy():
    return build(PROGRAMS / "buggy.c")
