"""Tags, attributes, forms and operations go by their names in the standard, less the DW_TAG_ and so on."""

import sys
from collections.abc import Mapping

from elftools.dwarf.dwarf_expr import DW_OP_name2opcode
from elftools.dwarf.enums import ENUM_DW_AT, ENUM_DW_FORM, ENUM_DW_TAG


def _names(enum: Mapping[str, int], prefix: str) -> dict[int, str]:
    return {
        code: sys.intern(name.removeprefix(prefix))
        for name, code in reversed(list(enum.items()))
        if name.startswith(prefix)
    }


TAGS = _names(ENUM_DW_TAG, "DW_TAG_")
ATTRIBUTES = _names(ENUM_DW_AT, "DW_AT_")
FORMS = _names(ENUM_DW_FORM, "DW_FORM_")
OPERATIONS = _names(DW_OP_name2opcode, "DW_OP_") | {0xE0: "GNU_push_tls_address"}
ATTRIBUTE_CODES = {name: code for code, name in ATTRIBUTES.items()}
CLASS_TAGS = frozenset({"structure_type", "class_type", "union_type", "interface_type"})
