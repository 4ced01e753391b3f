/* Digests that tell whether two units or two builds describe the same type or function.
 *
 * A type's layout digest covers its name, its size and all that it holds by value. What it only points to is
 * covered by name, which also keeps the digest free of cycles. */
#include "dwarf.h"

/* The indexes of die->digests. */
enum reach { NAME, OUTLINE, LAYOUT };
enum { MOST_NESTED = 200, MOST_TYPEDEFS = 256 };
/* Any other digest has its top bit set, and UNSURE too if the type holds a class that the unit only declares.
 */
enum { FAILED = 0, UNSURE = 1, BEGUN = 2 };

static uint64_t mix(uint64_t digest, uint64_t value) {
    unsigned __int128 product = (unsigned __int128)(digest ^ value) * 0x9e3779b97f4a7c15u;
    return ((uint64_t)product ^ (uint64_t)(product >> 64)) * 0xd6e8feb86659fd93u + digest;
}

static uint64_t mix_bytes(uint64_t digest, struct span bytes) {
    digest = mix(digest, bytes.size);
    for (struct cursor cursor = cursor_at(bytes, 0); cursor.at < cursor.end;)
        digest = mix(digest, take_fixed(&cursor, cursor.end - cursor.at < 8 ? cursor.end - cursor.at : 8));
    return digest;
}

struct sum {
    uint64_t digest;
    bool has_failed, is_unsure, holds_argument;
    enum reach reach;
    unsigned depth;
};

static uint64_t digest_of(struct die *, enum reach, unsigned depth);

static void add_digest(struct sum *sum, struct die *die, enum reach reach) {
    uint64_t inner = sum->has_failed ? FAILED : digest_of(die, reach, sum->depth + 1);
    sum->has_failed |= inner == FAILED, sum->is_unsure |= inner & UNSURE;
    sum->digest = mix(sum->digest, inner);
}

static bool is_transparent(uint64_t tag) {
    return tag == TAG_TYPEDEF || tag == TAG_CONST || tag == TAG_VOLATILE || tag == TAG_RESTRICT ||
           tag == TAG_ATOMIC || tag == TAG_IMMUTABLE || tag == TAG_TEMPLATE_ALIAS;
}

/* Adds the type that an attribute refers to. An anonymous type is called by the typedef that leads to it. */
static void add_type(struct sum *sum, struct die *from, int attribute, enum reach reach) {
    struct die *alias = NULL;
    struct value link;
    for (unsigned steps = 0; !sum->has_failed && find_value(from, attribute, &link); steps++) {
        from = steps < MOST_TYPEDEFS ? follow(from, &link) : damaged("a typedef names itself");
        if ((sum->has_failed = !from)) return;
        Py_DECREF((PyObject *)from); /* its unit keeps it */
        attribute = has_attribute(from, AT_SIGNATURE) ? AT_SIGNATURE : AT_TYPE;
        if (from->abbreviation->tag == TAG_TYPEDEF) alias = from;
        if (attribute == AT_SIGNATURE || is_transparent(from->abbreviation->tag)) continue;
        uint64_t tag = from->abbreviation->tag;
        bool may_be_named =
            tag == TAG_STRUCTURE || tag == TAG_CLASS || tag == TAG_UNION || tag == TAG_ENUMERATION;
        if (alias && may_be_named && !has_attribute(from, AT_NAME)) add_digest(sum, alias, NAME);
        return add_digest(sum, from, reach);
    }
    sum->digest = mix(sum->digest, 0);
}

static void add_text(struct sum *sum, struct die *die, int attribute) {
    struct value value;
    struct span text = {(const uint8_t *)"", 0};
    if (!sum->has_failed && find_value(die, attribute, &value))
        sum->has_failed = !text_of(die->unit, &value, &text);
    sum->digest = mix_bytes(sum->digest, text);
}

static void add_measures(struct sum *sum, struct die *die) {
    struct cursor cursor = cursor_at(die->unit->data, die->attributes);
    sum->digest = mix(sum->digest, die->abbreviation->tag);
    for (unsigned i = 0; i < die->abbreviation->field_count; i++) {
        struct value value;
        unsigned attribute = die->abbreviation->fields[i].attribute;
        take_value(&cursor, die->unit->format, die->abbreviation->fields[i], &value);
        // clang-format off
        switch (attribute) {
        case AT_BYTE_SIZE: case AT_BIT_SIZE: case AT_BIT_OFFSET: case AT_DATA_BIT_OFFSET: case AT_ENCODING:
        case AT_DATA_MEMBER_LOCATION: case AT_LOWER_BOUND: case AT_UPPER_BOUND: case AT_COUNT:
        case AT_ARTIFICIAL: case AT_VIRTUALITY: case AT_GNU_VECTOR:
            // clang-format on
            sum->digest = mix(mix(sum->digest, attribute), value.class <= SIGNED_CONSTANT ? 0 : value.form);
            sum->digest =
                value.bytes.start ? mix_bytes(sum->digest, value.bytes) : mix(sum->digest, value.number);
        }
    }
}

static void add_name(struct sum *sum, struct die *die) {
    PyObject *origins = origins_of(die), *is_cxx = NULL, *path = NULL;
    if ((sum->has_failed = !origins)) return;
    add_text(sum, holder_of(origins, AT_NAME), AT_NAME);
    struct die *declared = (struct die *)PyList_GetItem(origins, PyList_Size(origins) - 1);
    if (!sum->has_failed) is_cxx = PyObject_GetAttrString((PyObject *)declared->unit, "is_cxx");
    if (is_cxx == Py_True) path = path_to(declared->unit, declared->offset);
    sum->has_failed |= !is_cxx || (is_cxx == Py_True && !path);
    sum->digest = mix(sum->digest, is_cxx == Py_True);
    if (path && PyList_Size(path) > 2)
        add_digest(sum, (struct die *)PyList_GetItem(path, PyList_Size(path) - 2), NAME);
    Py_XDECREF(path), Py_XDECREF(is_cxx), Py_DECREF(origins);
}

struct children {
    struct walk walk;
    struct sum *sum;
};

static bool add_child(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    (void)depth;
    struct sum *sum = ((struct children *)walk)->sum;
    struct cursor cursor = cursor_at(unit->data, offset);
    uint64_t tag = find_abbreviation(unit->abbreviations, take_uleb(&cursor))->tag;
    bool is_part =
        tag == TAG_MEMBER || tag == TAG_INHERITANCE || (tag == TAG_TEMPLATE_TYPE && sum->holds_argument);
    bool is_parameter = tag == TAG_FORMAL_PARAMETER || tag == TAG_UNSPECIFIED_PARAMETERS;
    if (!is_part && !is_parameter && tag != TAG_SUBRANGE) return true;
    struct die *child = read_die(unit, offset);
    if (!child) return false;
    if (!has_attribute(child, AT_DECLARATION) && !has_attribute(child, AT_EXTERNAL)) {
        add_measures(sum, child);
        if (is_part) add_text(sum, child, AT_NAME);
        if (tag != TAG_SUBRANGE) add_type(sum, child, AT_TYPE, is_part ? LAYOUT : OUTLINE);
    }
    Py_DECREF((PyObject *)child);
    return !sum->has_failed;
}

static void add_children(struct sum *sum, struct die *die) {
    struct children children = {{.wanted = Py_None, .visit = add_child}, sum};
    sum->has_failed = sum->has_failed || !run_walk(&children.walk, die);
}

/* libstdc++'s __aligned_buffer<T> and its kin are bytes to DWARF, but hold a T. */
static bool is_raw_room(struct die *die) {
    static const char prefix[] = "__aligned_";
    struct value value;
    struct span name;
    return !PyErr_Occurred() && find_value(die, AT_NAME, &value) && text_of(die->unit, &value, &name) &&
           name.size >= sizeof prefix && !memcmp(name.start, prefix, sizeof prefix - 1);
}

static void add_content(struct sum *sum, struct die *die) {
    uint64_t tag = die->abbreviation->tag;
    if (tag == TAG_ARRAY || tag == TAG_SUBROUTINE_TYPE) {
        add_measures(sum, die);
        add_type(sum, die, AT_TYPE, tag == TAG_ARRAY ? sum->reach : OUTLINE);
        add_children(sum, die);
    } else if (tag == TAG_POINTER || tag == TAG_REFERENCE || tag == TAG_RVALUE_REFERENCE ||
               tag == TAG_POINTER_TO_MEMBER) {
        add_type(sum, die, AT_TYPE, OUTLINE);
        add_type(sum, die, AT_CONTAINING_TYPE, OUTLINE);
    } else {
        add_digest(sum, die, NAME);
        if (sum->reach != LAYOUT) return;
        add_measures(sum, die);
        if (tag != TAG_STRUCTURE && tag != TAG_CLASS && tag != TAG_UNION && tag != TAG_INTERFACE) return;
        sum->is_unsure |= has_attribute(die, AT_DECLARATION) || !has_attribute(die, AT_BYTE_SIZE);
        sum->holds_argument = is_raw_room(die);
        add_children(sum, die);
    }
}

static uint64_t digest_of(struct die *die, enum reach reach, unsigned depth) {
    uint64_t *known = &die->digests[reach];
    if (*known == BEGUN) return damaged("an entry is defined in terms of itself"), FAILED;
    if (*known) return *known;
    if (depth > MOST_NESTED) return PyErr_SetString(PyExc_RecursionError, "types nest too deeply"), FAILED;
    *known = BEGUN;
    struct sum sum = {.digest = mix(1, die->abbreviation->tag), .reach = reach, .depth = depth};
    (reach == NAME ? add_name : add_content)(&sum, die);
    return *known = sum.has_failed ? FAILED : sum.digest << 1 | 1ull << 63 | sum.is_unsure;
}

PyObject *layout_digest(PyObject *module, PyObject *die) {
    (void)module;
    if (!Py_IS_TYPE(die, die_type)) return PyErr_Format(PyExc_TypeError, "an entry is expected");
    uint64_t digest = digest_of((struct die *)die, LAYOUT, 0);
    return digest == FAILED ? NULL : PyLong_FromUnsignedLongLong(digest);
}

struct body {
    struct walk walk;
    struct sum sum;
    PyObject *parts; /* the function's ranges */
};

/* As an offset in one of the function's parts. */
static void add_address(struct body *body, PyObject *boxed) {
    uint64_t address = PyLong_AsUnsignedLongLongMask(boxed);
    for (Py_ssize_t i = 0; i < PyList_Size(body->parts); i++) {
        unsigned long long low, high;
        body->sum.has_failed |= !PyArg_ParseTuple(PyList_GetItem(body->parts, i), "KK", &low, &high);
        if (body->sum.has_failed || address < low || address > high) continue;
        body->sum.digest = mix(mix(body->sum.digest, i), address - low);
        return;
    }
}

/* Only as far as it names registers and places in the frame. The rest may hold addresses. */
static void add_expression(struct sum *sum, struct span expression) {
    enum { REG0 = 0x50, BREG0 = 0x70, FBREG = 0x91, PIECE = 0x93 };
    struct cursor cursor = cursor_at(expression, 0);
    for (unsigned code; (code = take_fixed(&cursor, 1));) {
        sum->digest = mix(sum->digest, code);
        if (code < REG0 || (code > FBREG && code != PIECE)) return;
        if (code >= BREG0) sum->digest = mix(sum->digest, take_uleb(&cursor));
    }
}

/* Takes the list, of ranges or of locations. */
static void add_list(struct body *body, PyObject *list) {
    body->sum.has_failed |= !list;
    for (Py_ssize_t i = 0; list && list != Py_None && i < PyList_Size(list) && !body->sum.has_failed; i++) {
        PyObject *entry = PyList_GetItem(list, i),
                 *code = PyTuple_Size(entry) > 2 ? PyTuple_GetItem(entry, 2) : NULL;
        add_address(body, PyTuple_GetItem(entry, 0));
        if (code)
            add_expression(&body->sum, (struct span){(void *)PyBytes_AsString(code), PyBytes_Size(code)});
        else
            add_address(body, PyTuple_GetItem(entry, 1));
    }
    Py_XDECREF(list);
}

static void add_entry(struct body *body, struct die *die) {
    struct sum *sum = &body->sum;
    struct value value;
    /* A call's origin gives the type of its result. */
    struct die *meant =
        find_value(die, AT_CALL_ORIGIN, &value) ? follow(die, &value) : (void *)Py_NewRef((PyObject *)die);
    PyObject *origins = meant ? origins_of(meant) : NULL;
    Py_XDECREF((PyObject *)meant);
    if ((sum->has_failed = !origins)) return;
    sum->digest = mix(sum->digest, die->abbreviation->tag);
    add_text(sum, holder_of(origins, AT_NAME), AT_NAME);
    add_type(sum, holder_of(origins, AT_TYPE), AT_TYPE, LAYOUT);
    Py_DECREF(origins);
    if (!sum->has_failed) add_list(body, code_ranges(NULL, (PyObject *)die));
    if (sum->has_failed || !find_value(die, AT_LOCATION, &value)) return;
    if (value.class == BLOCK)
        add_expression(sum, value.bytes);
    else
        add_list(body, read_list(die->unit, &value, true));
}

static bool visit_body(struct walk *walk, struct entries *unit, unsigned depth, uint64_t offset) {
    struct body *body = (struct body *)walk;
    struct die *die = read_die(unit, offset);
    if (!die) return false;
    body->sum.digest = mix(body->sum.digest, depth);
    add_entry(body, die);
    Py_DECREF((PyObject *)die);
    return !body->sum.has_failed;
}

PyObject *function_digest(PyObject *module, PyObject *arguments) {
    (void)module;
    struct die *die;
    struct body body = {.walk.visit = visit_body};
    if (!PyArg_ParseTuple(arguments, "O!O!OO", die_type, &die, &PyList_Type, &body.parts, &body.walk.wanted,
                          &body.walk.entered))
        return NULL;
    add_entry(&body, die);
    return !body.sum.has_failed && run_walk(&body.walk, die) ? PyLong_FromUnsignedLongLong(body.sum.digest)
                                                             : NULL;
}
