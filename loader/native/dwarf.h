/* The inner loops of the DWARF reader, as the module emusan._loader._dwarf. _dwarf.pyi describes what Python
 * sees.
 *
 * Any byte may be damaged. A function that can fail returns NULL, false or -1 with a Python exception set,
 * which for damage is a ValueError. Finding files and sections is left to Python. */
#pragma once

#include <Python.h>
#include <stddef.h>
#include <stdlib.h>

#include "cursor.h"
#include "vocabulary.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* module.c */
enum vocabulary { TAG_NAMES, ATTRIBUTE_NAMES, FORM_NAMES, OPERATION_NAMES, ATTRIBUTE_CODES, VOCABULARIES };
PyObject *name_of(enum vocabulary, uint64_t code);
int attribute_code(PyObject *name);
void *damaged(const char *how);
void *overran(void);
bool append_new(PyObject *list, PyObject *item); /* takes the item, which may be NULL */
PyObject *bytes_of(struct span);
void free_object(PyObject *);

/* A value as it is stored: a number, or bytes. */
enum value_class { CONSTANT, SIGNED_CONSTANT, BLOCK, TEXT, OTHER_BYTES, LOCAL_REFERENCE, OTHER_NUMBER };
struct value {
    unsigned form;
    enum value_class class;
    uint64_t number;
    struct span bytes;
};

struct field {
    uint16_t attribute, form;
    int size;         /* in an abbreviation; negative if it varies */
    int64_t constant; /* if the form is implicit */
};

struct abbreviation {
    uint64_t code, tag;
    PyObject *tag_name;
    bool has_children, has_sibling;
    int size;      /* of the attributes, or -1 if it varies */
    uint64_t walk; /* the last that met it, and what that walk does with its tag */
    bool is_wanted, is_entered;
    unsigned field_count;
    struct field fields[];
};

struct format {
    unsigned version, offset_size;
};

/* abbreviations.c */
struct abbreviations {
    PyObject_HEAD Py_buffer section;
    struct cursor unread;
    struct format format;
    struct abbreviation **items;
    size_t count;
};
extern PyType_Spec abbreviations_spec;
extern PyTypeObject *abbreviations_type;
struct abbreviation *find_abbreviation(struct abbreviations *, uint64_t code);
bool take_value(struct cursor *, struct format, struct field, struct value *);
PyObject *raw_object(const struct value *);

static inline void skip_value(struct cursor *cursor, struct format format, const struct field *field) {
    if (field->size >= 0)
        take_bytes(cursor, field->size);
    else
        take_value(cursor, format, *field, &(struct value){0});
}

/* entries.c */
enum table {
    STRINGS,
    LINE_STRINGS,
    SHARED_STRINGS,
    STRING_OFFSETS,
    ADDRESSES,
    RANGE_LISTS,
    LOCATION_LISTS,
    TABLES
};
struct entries {
    PyObject_HEAD Py_buffer content;
    struct span data;
    struct format format;
    struct abbreviations *abbreviations;
    uint64_t root;
    PyObject *referenced, *child_offsets;
    Py_buffer tables[TABLES];
};
struct die {
    PyObject_HEAD struct entries *unit;
    struct abbreviation *abbreviation;
    uint64_t offset, attributes, end;
    uint64_t digests[3]; /* see digests.c */
};
extern PyType_Spec entries_spec;
bool table_of(struct entries *, enum table, struct span *);
bool indexed_address(struct entries *, uint64_t index, uint64_t *address);
bool text_of(struct entries *, const struct value *, struct span *);
struct die *read_die(struct entries *, uint64_t offset);
struct die *die_at(struct entries *, uint64_t offset);
PyObject *path_to(struct entries *, uint64_t offset);

/* walks.c */
struct walk {
    PyObject *wanted, *entered; /* sets of tags; None is every tag */
    /* Entries with no DW_AT_sibling must be stepped through anyway, so a search may as well look at them. */
    bool enters_unskippable;
    bool (*visit)(struct walk *, struct entries *, unsigned depth, uint64_t offset);
    PyObject *found;
    Py_ssize_t most; /* if not 0, the walk ends once the list `found` is so long */
};
enum { MAX_DEPTH = 1000 };
bool run_walk(struct walk *, const struct die *parent);
PyObject *children_of(const struct die *parent, PyObject *tags);
bool visit_entry(struct walk *, struct entries *, unsigned depth, uint64_t offset);

/* die.c */
extern PyType_Spec die_spec;
extern PyTypeObject *die_type;
bool has_attribute(const struct die *, int attribute);
bool find_value(const struct die *, int attribute, struct value *);
int find_address(const struct die *, int attribute, uint64_t *address); /* 0 if it has none */
struct die *follow(const struct die *, const struct value *reference);
PyObject *origins_of(struct die *);
struct die *holder_of(PyObject *origins, int attribute); /* borrowed */

/* address_lists.c, digests.c, lines.c, operations.c and searches.c */
PyObject *read_list(struct entries *, const struct value *place, bool is_location);
PyObject *function_digest(PyObject *module, PyObject *arguments);
PyObject *code_ranges(PyObject *module, PyObject *die);
PyObject *location_entries(PyObject *module, PyObject *arguments);
PyObject *decoded_locations(PyObject *module, PyObject *arguments);
PyObject *address_expressions(PyObject *module, PyObject *arguments);
PyObject *layout_digest(PyObject *module, PyObject *die);
PyObject *run_line_program(PyObject *module, PyObject *arguments);
PyObject *operations(PyObject *module, PyObject *arguments);
