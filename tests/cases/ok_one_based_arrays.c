// Numerical code in Fortran's style: pointers biased to lie outside their arrays, and matrices seen flat.
#include "case.h"
OPAQUE double *vector(long low, long high) { return (double *)calloc(high - low + 1, sizeof(double)) - low; }
OPAQUE double **matrix(long rows, long columns) {
    double **row = (double **)malloc(rows * sizeof *row) - 1;
    row[1] = vector(1, rows * columns);
    for (long i = 2; i <= rows; i++) row[i] = row[i - 1] + columns;
    return row;
}
// As f2c writes it: the parameters themselves are adjusted.
OPAQUE double trace(double *a, int *stride, int *pivots) {
    double sum = 0;
    a -= 1 + *stride;
    --pivots;
    for (int i = 1; i <= *stride; i++) sum += a[i + pivots[i] * *stride];
    return sum;
}
OPAQUE void sift(int *heap, int count) {
    for (int child = count; child > 1 && heap[child] > heap[child / 2]; child /= 2) {
        int parent = heap[child / 2];
        heap[child / 2] = heap[child];
        heap[child] = parent;
    }
}
static const unsigned char classes[384] = {[128 + 'a'] = 1, [128 - 1] = 2};
static const unsigned char *class_of = classes + 128;
int main(void) {
    long n = hide(3);
    double *years = vector(1990, 1999), **cells = matrix(n, n), square[3][3] = {{1}, {0, 2}, {0, 0, 3}};
    int stride = n, pivots[3] = {1, 2, 3}, keys[5] = {9, 7, 3, 1, 20};
    for (long year = 1990; year < 1997 + n; year++) years[year] = year;
    for (long i = 1; i <= n; i++)
        for (long j = 1; j <= n; j++) cells[i][j] = years[1990 + i * j];
    sift(launder(keys - 1), 5);
    KEEP(&class_of);
    printf("%g %g %d %d\n", trace(&cells[1][1], &stride, pivots), trace(&square[0][0], &stride, pivots),
           keys[0], class_of[hide(-1)] + class_of[hide('a')]);
    free(cells[1] + 1);
    free(cells + 1);
    free(years + 1990);
}
