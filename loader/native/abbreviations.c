/* Abbreviations, and the forms in which attributes are stored. A table is read only as far as it is needed.
 */
#include "dwarf.h"

enum { MOST_FIELDS = 200, VARIES = -1, UNSUPPORTED = -2 };

static int size_of_form(unsigned form, struct format format) {
    // clang-format off
    switch (form) {
    case FORM_FLAG_PRESENT: case FORM_IMPLICIT_CONST: return 0;
    case FORM_DATA1: case FORM_REF1: case FORM_FLAG: case FORM_STRX1: case FORM_ADDRX1: return 1;
    case FORM_DATA2: case FORM_REF2: case FORM_STRX2: case FORM_ADDRX2: return 2;
    case FORM_STRX3: case FORM_ADDRX3: return 3;
    case FORM_DATA4: case FORM_REF4: case FORM_STRX4: case FORM_ADDRX4: case FORM_REF_SUP4: return 4;
    case FORM_DATA8: case FORM_REF8: case FORM_ADDR: case FORM_REF_SIG8: case FORM_REF_SUP8: return 8;
    case FORM_DATA16: return 16;
    case FORM_REF_ADDR: return format.version == 2 ? 8 : format.offset_size;
    case FORM_STRP: case FORM_LINE_STRP: case FORM_SEC_OFFSET: case FORM_STRP_SUP: case FORM_GNU_STRP_ALT:
    case FORM_GNU_REF_ALT: return format.offset_size;
    case FORM_UDATA: case FORM_SDATA: case FORM_REF_UDATA: case FORM_STRX: case FORM_ADDRX: case FORM_LOCLISTX:
    case FORM_RNGLISTX: case FORM_STRING: case FORM_EXPRLOC: case FORM_BLOCK: case FORM_BLOCK1:
    case FORM_BLOCK2: case FORM_BLOCK4: return VARIES;
    default: return UNSUPPORTED;
    }
    // clang-format on
}

static enum value_class class_of_form(unsigned form) {
    // clang-format off
    switch (form) {
    case FORM_DATA1: case FORM_DATA2: case FORM_DATA4: case FORM_DATA8: case FORM_UDATA: return CONSTANT;
    case FORM_SDATA: case FORM_IMPLICIT_CONST: return SIGNED_CONSTANT;
    case FORM_EXPRLOC: case FORM_BLOCK: case FORM_BLOCK1: case FORM_BLOCK2: case FORM_BLOCK4: return BLOCK;
    case FORM_STRING: return TEXT;
    case FORM_DATA16: return OTHER_BYTES;
    case FORM_REF1 ... FORM_REF_UDATA: return LOCAL_REFERENCE;
    default: return OTHER_NUMBER;
    }
    // clang-format on
}

bool take_value(struct cursor *cursor, struct format format, struct field field, struct value *value) {
    unsigned form = field.form;
    int size = size_of_form(form, format);
    *value = (struct value){.form = form, .class = class_of_form(form)};
    if (size == UNSUPPORTED) return false;
    if (value->class == BLOCK) {
        unsigned width = form == FORM_BLOCK1 ? 1 : form == FORM_BLOCK2 ? 2 : form == FORM_BLOCK4 ? 4 : 0;
        value->bytes = take_bytes(cursor, width ? take_fixed(cursor, width) : take_uleb(cursor));
    } else if (value->class == TEXT) {
        value->bytes = take_string(cursor);
    } else if (value->class == OTHER_BYTES) {
        value->bytes = take_bytes(cursor, size);
    } else if (size == VARIES) {
        value->number = take_leb(cursor, form == FORM_SDATA);
    } else {
        value->number = size ? take_fixed(cursor, size) : (uint64_t)field.constant;
    }
    return !cursor->is_spent;
}

PyObject *raw_object(const struct value *value) {
    if (value->bytes.start) return bytes_of(value->bytes);
    return value->class == SIGNED_CONSTANT ? PyLong_FromLongLong(value->number)
                                           : PyLong_FromUnsignedLongLong(value->number);
}

/* GNU's forerunners of the standard's codes are read as those. */
static struct field take_field(struct cursor *cursor) {
    uint64_t attribute = take_uleb(cursor), form = take_uleb(cursor);
    if (attribute == AT_MIPS_LINKAGE_NAME) attribute = AT_LINKAGE_NAME;
    if (form == FORM_GNU_ADDR_INDEX) form = FORM_ADDRX;
    if (form == FORM_GNU_STR_INDEX) form = FORM_STRX;
    return (struct field){attribute < UINT16_MAX ? attribute : UINT16_MAX,
                          form < UINT16_MAX ? form : UINT16_MAX, 0,
                          form == FORM_IMPLICIT_CONST ? take_sleb(cursor) : 1};
}

/* NULL at the end of the table, or with an exception. */
static struct abbreviation *read_next(struct abbreviations *table) {
    struct cursor cursor = table->unread;
    struct abbreviation head = {.code = take_uleb(&cursor)};
    struct field fields[MOST_FIELDS + 1];
    head.tag = take_uleb(&cursor);
    head.has_children = take_fixed(&cursor, 1);
    while (head.field_count <= MOST_FIELDS && (fields[head.field_count] = take_field(&cursor)).attribute) {
        struct field field = fields[head.field_count];
        int size = fields[head.field_count++].size = size_of_form(field.form, table->format);
        head.size = size < 0 || head.size < 0 ? (size < head.size ? size : head.size) : head.size + size;
        head.has_sibling |= field.attribute == AT_SIBLING && class_of_form(field.form) == LOCAL_REFERENCE;
    }
    if (!head.code || cursor.is_spent || head.field_count > MOST_FIELDS) return NULL;
    if (table->count % 64 == 0) {
        struct abbreviation **items = realloc(table->items, (table->count + 64) * sizeof *items);
        if (!items) return PyErr_NoMemory(), NULL;
        table->items = items;
    }
    struct abbreviation *made = malloc(sizeof head + head.field_count * sizeof *fields);
    if (!made) return PyErr_NoMemory(), NULL;
    *made = head;
    memcpy(made->fields, fields, head.field_count * sizeof *fields);
    table->unread = cursor;
    return table->items[table->count++] = made;
}

struct abbreviation *find_abbreviation(struct abbreviations *table, uint64_t code) {
    /* Compilers number them from 1, in order. */
    while (table->count < code && read_next(table)) continue;
    struct abbreviation *found = code - 1 < table->count ? table->items[code - 1] : NULL;
    for (size_t i = 0; !found || found->code != code; i++) {
        found = i < table->count ? table->items[i] : PyErr_Occurred() ? NULL : read_next(table);
        if (found) continue;
        if (!PyErr_Occurred())
            PyErr_Format(PyExc_ValueError, "no abbreviation has the code %llu", (unsigned long long)code);
        return NULL;
    }
    if (found->size == UNSUPPORTED) return damaged("an attribute has an unsupported form");
    if (!found->tag_name) found->tag_name = name_of(TAG_NAMES, found->tag);
    return found->tag_name ? found : NULL;
}

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    (void)keywords;
    unsigned long long offset;
    struct abbreviations *table = (void *)PyType_GenericAlloc(type, 0);
    if (!table) return NULL;
    struct format *format = &table->format;
    if (!PyArg_ParseTuple(arguments, "y*KII", &table->section, &offset, &format->offset_size,
                          &format->version)) {
        Py_DECREF((PyObject *)table);
        return NULL;
    }
    table->unread = cursor_at((struct span){table->section.buf, table->section.len}, offset);
    return (PyObject *)table;
}

static void destroy(struct abbreviations *table) {
    for (size_t i = 0; i < table->count; i++) {
        Py_XDECREF(table->items[i]->tag_name);
        free(table->items[i]);
    }
    free(table->items);
    PyBuffer_Release(&table->section);
    free_object((PyObject *)table);
}

PyTypeObject *abbreviations_type;
PyType_Spec abbreviations_spec = {"emusan._loader._dwarf.Abbreviations", sizeof(struct abbreviations), 0,
                                  Py_TPFLAGS_DEFAULT,
                                  (PyType_Slot[]){{Py_tp_new, create}, {Py_tp_dealloc, destroy}, {0}}};
