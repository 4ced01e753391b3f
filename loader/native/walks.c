/* Steps through the entries below one, decoding only those that are wanted. */
#include "dwarf.h"

static bool holds(PyObject *tags, const struct abbreviation *abbreviation) {
    return tags == Py_None || (tags && PySet_Contains(tags, abbreviation->tag_name) > 0);
}

/* Returns the entry's DW_AT_sibling, if it has one. */
static uint64_t skip_attributes(struct cursor *cursor, struct format format,
                                const struct abbreviation *abbreviation) {
    struct value sibling = {0};
    if (abbreviation->size >= 0 && !abbreviation->has_sibling)
        return take_bytes(cursor, abbreviation->size), 0;
    for (unsigned i = 0; i < abbreviation->field_count; i++) {
        const struct field *field = &abbreviation->fields[i];
        if (field->attribute == AT_SIBLING)
            take_value(cursor, format, *field, &sibling);
        else
            skip_value(cursor, format, field);
    }
    return sibling.number;
}

bool run_walk(struct walk *walk, const struct die *parent) {
    static uint64_t walks;
    if (!parent->abbreviation->has_children) return true;
    if ((walk->wanted != Py_None && !PyAnySet_Check(walk->wanted)) ||
        (walk->entered && walk->entered != Py_None && !PyAnySet_Check(walk->entered)))
        return PyErr_SetString(PyExc_TypeError, "tags come in a set"), false;
    struct entries *unit = parent->unit;
    struct cursor cursor = cursor_at(unit->data, parent->end);
    /* `hidden` counts the innermost levels that are only being stepped through. */
    uint64_t number = ++walks, depth = 0, hidden = 0;
    while (cursor.at < cursor.end && (!walk->most || PyList_Size(walk->found) < walk->most)) {
        uint64_t start = cursor.at - unit->data.start, code = take_uleb(&cursor);
        if (!code) {
            if (!hidden && !depth) break;
            hidden ? hidden-- : depth--;
            continue;
        }
        struct abbreviation *abbreviation = find_abbreviation(unit->abbreviations, code);
        if (!abbreviation) return false;
        if (abbreviation->walk != number) {
            abbreviation->walk = number;
            abbreviation->is_wanted = holds(walk->wanted, abbreviation);
            abbreviation->is_entered = holds(walk->entered, abbreviation);
        }
        bool is_entered = !hidden && abbreviation->is_entered;
        if (!hidden && abbreviation->is_wanted && !walk->visit(walk, unit, depth, start)) return false;
        uint64_t sibling = skip_attributes(&cursor, unit->format, abbreviation);
        if (cursor.is_spent) return overran();
        if (!abbreviation->has_children) continue;
        if (!is_entered && abbreviation->has_sibling) {
            if (sibling <= start) return damaged("a sibling link points backwards");
            cursor = cursor_at(unit->data, sibling);
        } else {
            is_entered || walk->enters_unskippable ? depth++ : hidden++;
        }
    }
    return true;
}

bool visit_entry(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    (void)depth;
    return append_new(walk->found, (PyObject *)read_die(unit, offset));
}

PyObject *children_of(const struct die *parent, PyObject *tags) {
    struct walk walk = {.wanted = tags, .visit = visit_entry, .found = PyList_New(0)};
    if (walk.found && !run_walk(&walk, parent)) Py_CLEAR(walk.found);
    return walk.found;
}
