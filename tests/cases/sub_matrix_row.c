// A column index runs off the last row of a member matrix, into the member behind it.
#include "case.h"
struct board {
    int turn;
    short squares[4][6];
    short captured[8];
};
OPAQUE int neighbours(const struct board *board, int row, int column) {
    int left = board->squares[row][column - 1];
    return left + board->squares[row][column + 1]; // expect: subobject-overflow
}
int main(void) {
    struct board *board = calloc(1, sizeof *board);
    board->turn = 1;
    printf("%d\n", neighbours(board, hide(3), PICK(4, 5)));
    free(board);
}
