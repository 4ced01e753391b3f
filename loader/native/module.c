/* The module itself, and the names by which Python knows DWARF's codes. */
#include "dwarf.h"

static PyObject *vocabularies[VOCABULARIES];

PyObject *name_of(enum vocabulary vocabulary, uint64_t code) {
    PyObject *key = PyLong_FromUnsignedLongLong(code);
    if (!key) return NULL;
    PyObject *name = Py_XNewRef(PyDict_GetItem(vocabularies[vocabulary], key));
    if (!name) name = PyNumber_ToBase(key, 16);
    Py_DECREF(key);
    return name;
}

/* -1 for a name that no attribute has. */
int attribute_code(PyObject *name) {
    PyObject *code = PyDict_GetItem(vocabularies[ATTRIBUTE_CODES], name);
    return code ? PyLong_AsLong(code) : -1;
}

void *damaged(const char *how) { return PyErr_SetString(PyExc_ValueError, how), NULL; }

void *overran(void) { return damaged("bad offset, size or code"); }

bool append_new(PyObject *list, PyObject *item) {
    bool is_added = item && !PyList_Append(list, item);
    Py_XDECREF(item);
    return is_added;
}

PyObject *bytes_of(struct span span) { return PyBytes_FromStringAndSize((char *)span.start, span.size); }

void free_object(PyObject *object) {
    PyTypeObject *type = Py_TYPE(object);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(object);
    Py_DECREF((PyObject *)type);
}

static PyObject *holder(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count != 2) return PyErr_Format(PyExc_TypeError, "wrong number of arguments");
    return Py_XNewRef((PyObject *)holder_of(arguments[0], attribute_code(arguments[1])));
}

static bool load_vocabularies(void) {
    static const char *const names[VOCABULARIES] = {"TAGS", "ATTRIBUTES", "FORMS", "OPERATIONS",
                                                    "ATTRIBUTE_CODES"};
    PyObject *source = PyImport_ImportModule("emusan._loader.vocabulary");
    for (unsigned i = 0; source && i < VOCABULARIES; i++)
        if (!(vocabularies[i] = PyObject_GetAttrString(source, names[i]))) Py_CLEAR(source);
    Py_XDECREF(source);
    return source;
}

static PyTypeObject *add_type(PyObject *module, PyType_Spec *spec) {
    PyTypeObject *type = (PyTypeObject *)PyType_FromSpec(spec);
    return type && !PyModule_AddType(module, type) ? type : NULL;
}

PyMODINIT_FUNC PyInit__dwarf(void) {
    static PyMethodDef methods[] = {{"holder", (PyCFunction)(void (*)(void))holder, METH_FASTCALL, NULL},
                                    {"code_ranges", code_ranges, METH_O, NULL},
                                    {"location_entries", location_entries, METH_VARARGS, NULL},
                                    {"decoded_locations", decoded_locations, METH_VARARGS, NULL},
                                    {"address_expressions", address_expressions, METH_VARARGS, NULL},
                                    {"layout_digest", layout_digest, METH_O, NULL},
                                    {"function_digest", function_digest, METH_VARARGS, NULL},
                                    {"run_line_program", run_line_program, METH_VARARGS, NULL},
                                    {"operations", operations, METH_VARARGS, NULL},
                                    {0}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_dwarf", .m_size = -1,
                                     .m_methods = methods};
    PyObject *module = load_vocabularies() ? PyModule_Create(&definition) : NULL;
    if (module && !((abbreviations_type = add_type(module, &abbreviations_spec)) &&
                    (die_type = add_type(module, &die_spec)) && add_type(module, &entries_spec)))
        Py_CLEAR(module);
    return module;
}
