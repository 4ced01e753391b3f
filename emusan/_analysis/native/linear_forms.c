/* Arithmetic on values: (constant, ((symbol, coefficient), ...)), with the terms in the order of their
 * symbols' numbers. Numbers wrap at 64 bits. */
#include "inner_loops.h"

enum { USUAL_TERMS = 32 };

struct form {
    uint64_t constant;
    size_t count, room;
    struct term {
        PyObject *symbol; /* the values that were added keep it alive */
        long number;
        uint64_t coefficient;
    } * terms, usual[USUAL_TERMS];
};

static void start(struct form *form) {
    form->constant = form->count = 0, form->room = USUAL_TERMS, form->terms = form->usual;
}

static bool add_term(struct form *form, PyObject *symbol, uint64_t coefficient) {
    for (size_t i = 0; i < form->count; i++)
        if (form->terms[i].symbol == symbol) return form->terms[i].coefficient += coefficient, true;
    if (!Py_IS_TYPE(symbol, symbol_type)) return wrong_arguments();
    long number = ((struct symbol *)symbol)->number;
    if (form->count == form->room) {
        struct term *terms = malloc((form->room *= 2) * sizeof *terms);
        if (!terms) return PyErr_NoMemory();
        memcpy(terms, form->terms, form->count * sizeof *terms);
        if (form->terms != form->usual) free(form->terms);
        form->terms = terms;
    }
    size_t place = form->count++;
    for (; place && form->terms[place - 1].number > number; place--)
        form->terms[place] = form->terms[place - 1];
    form->terms[place] = (struct term){symbol, number, coefficient};
    return true;
}

static PyObject *terms_of(PyObject *value) {
    PyObject *terms = PyTuple_GetItem(value, 1);
    return terms && !PyTuple_Check(terms) ? wrong_arguments() : terms;
}

static bool add_value(struct form *form, PyObject *value, uint64_t factor) {
    PyObject *terms = terms_of(value);
    if (!terms) return false;
    form->constant += factor * PyLong_AsUnsignedLongLongMask(PyTuple_GetItem(value, 0));
    for (Py_ssize_t i = 0, count = PyTuple_Size(terms); i < count; i++) {
        PyObject *term = PyTuple_GetItem(terms, i), *coefficient = PyTuple_GetItem(term, 1);
        if (!coefficient ||
            !add_term(form, PyTuple_GetItem(term, 0), factor * PyLong_AsUnsignedLongLongMask(coefficient)))
            return false;
    }
    return !PyErr_Occurred();
}

static PyObject *finish(struct form *form, bool is_sound) {
    size_t count = 0;
    for (size_t i = 0; i < form->count; i++)
        if (form->terms[i].coefficient) form->terms[count++] = form->terms[i];
    PyObject *terms = is_sound ? PyTuple_New(count) : NULL;
    for (size_t i = 0; terms && i < count; i++) {
        PyObject *term =
            pair(Py_NewRef(form->terms[i].symbol), PyLong_FromLongLong(form->terms[i].coefficient));
        if (!term || PyTuple_SetItem(terms, i, term)) Py_CLEAR(terms);
    }
    if (form->terms != form->usual) free(form->terms);
    return terms ? pair(PyLong_FromLongLong(form->constant), terms) : NULL;
}

static PyObject *add(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count < 2 || count > 3) return wrong_arguments();
    uint64_t factor = count == 3 ? PyLong_AsUnsignedLongLongMask(arguments[2]) : 1;
    struct form form;
    start(&form);
    return finish(&form, add_value(&form, arguments[0], 1) && add_value(&form, arguments[1], factor));
}

/* Borrowed from the symbol. */
static PyObject *definition_of(PyObject *symbol) {
    PyObject *definition =
        symbol && Py_IS_TYPE(symbol, symbol_type) ? ((struct symbol *)symbol)->fields[DEFINITION] : NULL;
    return definition ?: wrong_arguments();
}

static PyObject *expanded(PyObject *module, PyObject *value) {
    enum { MOST_STEPS = 1 << 20 };
    (void)module;
    PyObject *terms = terms_of(value), *definition = Py_None;
    if (!terms) return NULL;
    for (Py_ssize_t i = PyTuple_Size(terms); i-- && definition == Py_None;)
        definition = definition_of(PyTuple_GetItem(PyTuple_GetItem(terms, i), 0));
    if (!definition || definition == Py_None) return definition ? Py_NewRef(value) : NULL;
    struct form form;
    start(&form);
    bool is_sound = add_value(&form, value, 1);
    for (size_t i = 0, steps = 0; is_sound && i < form.count;) {
        struct term term = form.terms[i];
        if (!term.coefficient || (definition = definition_of(term.symbol)) == Py_None) {
            i++;
            continue;
        }
        memmove(form.terms + i, form.terms + i + 1, (--form.count - i) * sizeof term);
        is_sound = definition && add_value(&form, definition, term.coefficient);
        if (++steps > MOST_STEPS)
            is_sound = PyErr_Format(PyExc_RecursionError, "a value is defined by itself");
        i = 0;
    }
    return finish(&form, is_sound);
}

static PyObject *all_expanded(PyObject *module, PyObject *values) {
    if (!PyList_Check(values)) return wrong_arguments();
    PyObject *result = Py_NewRef(values);
    for (Py_ssize_t i = 0, count = PyList_Size(values); result && i < count; i++) {
        PyObject *old = PyList_GetItem(values, i), *new = expanded(module, old);
        if (new != old && result == values) Py_DECREF(result), result = PyList_GetSlice(values, 0, count);
        if (!new || !result) Py_CLEAR(result);
        if (result && new != old) PyList_SetItem(result, i, Py_NewRef(new));
        Py_XDECREF(new);
    }
    return result;
}

static PyObject *bare_symbol(PyObject *module, PyObject *value) {
    (void)module;
    if (value == Py_None) Py_RETURN_NONE;
    PyObject *terms = terms_of(value);
    if (!terms) return NULL;
    if (PyTuple_Size(terms) != 1 || PyObject_IsTrue(PyTuple_GetItem(value, 0))) Py_RETURN_NONE;
    PyObject *term = PyTuple_GetItem(terms, 0), *coefficient = PyTuple_GetItem(term, 1);
    if (!coefficient) return NULL;
    return Py_NewRef(PyLong_AsUnsignedLongLongMask(coefficient) == 1 ? PyTuple_GetItem(term, 0) : Py_None);
}

static bool has_once(PyObject *value, PyObject *symbol) {
    PyObject *terms = items_of(value)[1];
    for (Py_ssize_t i = Py_SIZE(terms); i--;) {
        PyObject **term = items_of(items_of(terms)[i]);
        if (term[0] == symbol) return PyLong_AsUnsignedLongLongMask(term[1]) == 1;
    }
    return false;
}

static bool mentions(PyObject *value, PyObject *symbol) {
    PyObject *terms = items_of(value)[1];
    for (Py_ssize_t i = Py_SIZE(terms); i--;)
        if (items_of(items_of(terms)[i])[0] == symbol) return true;
    return false;
}

static bool is_well_formed(PyObject *value) {
    PyObject *terms = terms_of(value);
    for (Py_ssize_t i = terms ? Py_SIZE(terms) : 0; i--;)
        if (!PyTuple_GetItem(items_of(terms)[i], 1)) return false;
    return terms;
}

static PyObject *are_unrelated(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count != 2 || !PyList_Check(arguments[0])) return wrong_arguments();
    PyObject *values = arguments[0];
    if (Py_SIZE(values) < 2) Py_RETURN_FALSE;
    for (Py_ssize_t i = Py_SIZE(values); i--;) {
        if (!is_well_formed(PyList_GetItem(values, i))) return NULL;
        if (mentions(PyList_GetItem(values, i), arguments[1])) Py_RETURN_FALSE;
    }
    PyObject *first = items_of(PyList_GetItem(values, 0))[1];
    for (Py_ssize_t i = Py_SIZE(first); i--;) {
        Py_ssize_t others = Py_SIZE(values) - 1;
        while (others && mentions(PyList_GetItem(values, others), items_of(items_of(first)[i])[0])) others--;
        if (!others) Py_RETURN_FALSE;
    }
    Py_RETURN_TRUE;
}

static PyObject *holders(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    enum { REGISTER_OF_RESIDENCE = 2 };
    if (count != 3 || !PyList_Check(arguments[0]) || !PyDict_Check(arguments[1])) return wrong_arguments();
    PyObject *found = PyList_New(0);
    for (Py_ssize_t i = 0; found && i < Py_SIZE(arguments[0]); i++) {
        PyObject *residence = PyList_GetItem(arguments[0], i),
                 *key = PyTuple_GetItem(residence, REGISTER_OF_RESIDENCE),
                 *value = key ? PyDict_GetItem(arguments[1], key) : NULL,
                 *whole = value ? expanded(module, value) : NULL,
                 *holder = whole && has_once(whole, arguments[2]) ? PyTuple_Pack(2, residence, value) : NULL;
        if (PyErr_Occurred() || (holder && PyList_Append(found, holder))) Py_CLEAR(found);
        Py_XDECREF(whole), Py_XDECREF(holder);
    }
    return found;
}

bool add_linear_forms(PyObject *module) {
    static PyMethodDef methods[] = {{"add", FAST_CALL(add), NULL},
                                    {"expanded", expanded, METH_O, NULL},
                                    {"all_expanded", all_expanded, METH_O, NULL},
                                    {"are_unrelated", FAST_CALL(are_unrelated), NULL},
                                    {"holders", FAST_CALL(holders), NULL},
                                    {"bare_symbol", bare_symbol, METH_O, NULL},
                                    {0}};
    return !PyModule_AddFunctions(module, methods);
}
