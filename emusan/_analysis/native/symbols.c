/* The analysis makes about one symbol for each instruction. _inner_loops.pyi explains the fields. */
#include "inner_loops.h"

#include <structmember.h>

PyTypeObject *symbol_type;
static PyObject *defaults;

static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    static long count;
    Py_ssize_t given = PyTuple_Size(arguments);
    if (keywords || given < 1 || given > PLACE + 1) return wrong_arguments();
    struct symbol *symbol = (struct symbol *)PyType_GenericAlloc(type, 0);
    if (!symbol) return NULL;
    symbol->number = count++;
    for (Py_ssize_t i = 0; i < SYMBOL_FIELDS; i++)
        symbol->fields[i] = Py_NewRef(PyTuple_GetItem(i < given ? arguments : defaults, i));
    return (PyObject *)symbol;
}

/* Kept in the symbol, it would make each a cycle for the garbage collector to find. */
static PyObject *value(PyObject *symbol, void *unused) {
    (void)unused;
    PyObject *term = pair(Py_NewRef(symbol), PyLong_FromLong(1)),
             *terms = term ? PyTuple_Pack(1, term) : NULL;
    Py_XDECREF(term);
    return pair(PyLong_FromLong(0), terms);
}

static PyObject *describe(struct symbol *symbol) {
    return PyUnicode_FromFormat("%S#%ld", symbol->fields[KIND], symbol->number);
}

static int traverse(struct symbol *symbol, visitproc visit, void *arg) {
    Py_VISIT(symbol_type);
    for (int i = 0; i < SYMBOL_FIELDS; i++) Py_VISIT(symbol->fields[i]);
    return 0;
}

static int clear(struct symbol *symbol) {
    for (int i = 0; i < SYMBOL_FIELDS; i++) Py_CLEAR(symbol->fields[i]);
    return 0;
}

static void destroy(struct symbol *symbol) {
    PyObject_GC_UnTrack(symbol);
    clear(symbol);
    PyObject_GC_Del(symbol);
    Py_DECREF((PyObject *)symbol_type);
}

#define MEMBER(name, index)                                                                                  \
    { name, T_OBJECT_EX, offsetof(struct symbol, fields[index]), 0, NULL }

static PyMemberDef members[] = {MEMBER("kind", KIND),
                                MEMBER("pc", PC),
                                MEMBER("register", REGISTER),
                                MEMBER("after", AFTER),
                                MEMBER("place", PLACE),
                                MEMBER("type", TYPE),
                                MEMBER("slot", SLOT),
                                MEMBER("inputs", INPUTS),
                                MEMBER("definition", DEFINITION),
                                MEMBER("stride", STRIDE),
                                MEMBER("is_loop", IS_LOOP),
                                MEMBER("is_irregular", IS_IRREGULAR),
                                MEMBER("is_biased", IS_BIASED),
                                {"number", T_LONG, offsetof(struct symbol, number), READONLY, NULL},
                                {0}};
static PyGetSetDef properties[] = {{.name = "value", .get = value}, {0}};

static PyType_Spec spec = {"emusan._analysis._inner_loops.Symbol", sizeof(struct symbol), 0,
                           Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
                           (PyType_Slot[]){{Py_tp_new, create},
                                           {Py_tp_repr, describe},
                                           {Py_tp_traverse, traverse},
                                           {Py_tp_clear, clear},
                                           {Py_tp_dealloc, destroy},
                                           {Py_tp_members, members},
                                           {Py_tp_getset, properties},
                                           {0}}};

bool add_symbols(PyObject *module) {
    PyObject *protocol = PyImport_ImportModule("emusan._shadow_runtime.protocol");
    PyObject *no_register = protocol ? PyObject_GetAttrString(protocol, "NO_REGISTER") : NULL;
    Py_XDECREF(protocol);
    defaults = Py_BuildValue("(siNiiOO()OiOOO)", "", 0, no_register, 0, 0, Py_None, Py_None, Py_None, 1,
                             Py_False, Py_False, Py_False);
    symbol_type = defaults ? (PyTypeObject *)PyType_FromSpec(&spec) : NULL;
    return symbol_type && !PyModule_AddType(module, symbol_type);
}
