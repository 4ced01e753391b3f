/* The analysis's inner loops, as the module emusan._analysis._inner_loops. They hold none of its reasoning:
 * _inner_loops.pyi says what each does. */
#pragma once

#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

bool add_ranges(PyObject *module);
bool add_squeezing(PyObject *module);
bool add_decoding(PyObject *module);
