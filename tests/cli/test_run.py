import pytest

from support import assert_runs_as_native, build_text


@pytest.mark.core
def test_a_clean_program_keeps_its_output_and_status():
    program = build_text('#include <stdio.h>\nint main(void) { puts("hello"); return 3; }')
    assert assert_runs_as_native(program).status == 3
