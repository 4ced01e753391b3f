"""The bugs in tests/cases that a build may miss. Any other miss fails the tests; docs/detection.md says why.

A build is named by a regular expression that its compiler and flags must match. A bug that is found although
it is listed is no failure, since versions of a compiler differ.
"""

OPTIMISED = r" -O[^0]"
CLANG_OPTIMISED = r"^clang -O[^0]"
ANY = ""

MISSED = {
    "global_declared_wider": CLANG_OPTIMISED,
    "global_thread_local": CLANG_OPTIMISED,
    "scope_block_buffer": r"^gcc -O[^0]",
    "scope_view_of_temporary": OPTIMISED,
    "stack_back_from_start": OPTIMISED,
    "stack_scalar_read_wider": f"{OPTIMISED}|^clang",
    "stack_shared_slot_overrun": CLANG_OPTIMISED,
    "stack_stray_stored": r"^gcc -Os",
    "stack_step_past_terminator": r"^gcc -O[^0]",
    "sub_local_char_pointer": OPTIMISED,
    "sub_matrix_row": OPTIMISED,
    "sub_member_behind_casts": CLANG_OPTIMISED,
    "sub_nested_member": OPTIMISED,
    "sub_scalar_member_indexed": OPTIMISED,
    "sub_virtual_base": OPTIMISED,
    "type_array_as_base": OPTIMISED,
    "type_cast_in_expression": OPTIMISED,
    "type_counted_elements": CLANG_OPTIMISED,
    "type_later_element": r"^gcc -O[^0]",
    "type_local_through_cast": OPTIMISED,
    "type_polymorphic_downcast": r"^clang -O1",
    "type_shared_downcast": CLANG_OPTIMISED,
    "type_sibling_base_method": OPTIMISED,
    "type_unfilled_local": OPTIMISED,
}

# Sound code compiles alike, and only the statement tells them apart.
MISSED_WITHOUT_SOURCE = {
    "sub_first_member_copy": ANY,
    "sub_first_member_pointer": ANY,
    "sub_same_type_neighbour": OPTIMISED,
}
