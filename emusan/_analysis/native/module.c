#include "inner_loops.h"

static PyObject *covers(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    (void)module;
    if (count != 2 || !PyList_Check(arguments[0])) return wrong_arguments();
    for (Py_ssize_t i = 0; i < PyList_Size(arguments[0]); i++) {
        PyObject *range = PyList_GetItem(arguments[0], i), *high = PyTuple_GetItem(range, 1);
        int holds = high ? PyObject_RichCompareBool(arguments[1], high, Py_LT) : -1;
        if (holds > 0) holds = PyObject_RichCompareBool(PyTuple_GetItem(range, 0), arguments[1], Py_LE);
        if (holds) return holds < 0 ? NULL : Py_NewRef(Py_True);
    }
    Py_RETURN_FALSE;
}

PyMODINIT_FUNC PyInit__inner_loops(void) {
    static PyMethodDef methods[] = {{"covers", FAST_CALL(covers), NULL}, {0}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_inner_loops", .m_size = -1,
                                     .m_methods = methods};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(add_linear_forms(module) && add_records(module) && add_decoding(module)))
        Py_CLEAR(module);
    return module;
}
