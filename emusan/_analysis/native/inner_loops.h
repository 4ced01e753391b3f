/* The analysis's inner loops, as the module emusan._analysis._inner_loops. They hold none of its reasoning:
 * _inner_loops.pyi says what each does. */
#pragma once

#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define FAST_CALL(function) (PyCFunction)(void (*)(void))(function), METH_FASTCALL

static inline PyObject *wrong_arguments(void) { return PyErr_Format(PyExc_TypeError, "wrong arguments"); }

enum symbol_field {
    KIND,
    PC,
    REGISTER,
    AFTER,
    PLACE,
    TYPE,
    SLOT,
    INPUTS,
    DEFINITION,
    STRIDE,
    IS_LOOP,
    IS_IRREGULAR,
    IS_BIASED,
    SYMBOL_FIELDS
};
struct symbol {
    PyObject_HEAD long number;
    PyObject *fields[SYMBOL_FIELDS];
};
extern PyTypeObject *symbol_type;

/* Takes the references, which may be NULL. */
static inline PyObject *pair(PyObject *first, PyObject *second) {
    PyObject *made = first && second ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first), Py_XDECREF(second);
    return made;
}

bool add_symbols(PyObject *module);
bool add_linear_forms(PyObject *module);
bool add_ranges(PyObject *module);
bool add_records(PyObject *module);
bool add_squeezing(PyObject *module);
bool add_joins(PyObject *module);
bool add_decoding(PyObject *module);

/* The limited API would take a call for each item. */
extern size_t tuple_header_size;
static inline PyObject **items_of(PyObject *tuple) {
    return (PyObject **)((char *)tuple + tuple_header_size);
}

/* A tuple of this subclass, whose items are still to be set. */
static inline PyObject *new_record(PyObject *type, Py_ssize_t size) {
    return PyType_GenericAlloc((PyTypeObject *)type, size);
}

static inline bool is_record_type(PyObject *type) {
    return PyType_Check(type) && PyType_IsSubtype((PyTypeObject *)type, &PyTuple_Type);
}
