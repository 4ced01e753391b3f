#include "inner_loops.h"

PyMODINIT_FUNC PyInit__inner_loops(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_inner_loops", .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    if (module && !(add_ranges(module) && add_decoding(module) && add_squeezing(module))) Py_CLEAR(module);
    return module;
}
