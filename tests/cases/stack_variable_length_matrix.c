// Rows and columns of a variable-length matrix are swapped.
#include "case.h"
OPAQUE double cell(int columns, double matrix[][columns], int row, int column) {
    return matrix[row][column]; // expect: out-of-bounds
}
OPAQUE double corner(int rows, int columns, int swapped) {
    double matrix[rows][columns];
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++) matrix[row][column] = row * column;
    return swapped ? cell(columns, matrix, columns - 1, rows - 1)
                   : cell(columns, matrix, rows - 1, columns - 1);
}
int main(void) { printf("%d\n", corner(hide(3), hide(4), BUG) > 1); }
