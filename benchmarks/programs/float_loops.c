// Floating-point loops: gravitating bodies, heat on a grid, and a matrix product.
#include "driver.h"
#include <math.h>

enum { BODIES = 48, SIDE = 64, ORDER = 40, STEPS = 4 };

struct body {
    double position[3];
    double velocity[SHRINKABLE(3)]; // mutant: subobject-overflow
    double mass;
};

static double plate[2][SIDE][SIDE];

static void attract(struct body *bodies) {
    for (struct body *body = bodies; body < bodies + BODIES; body++) {
        for (const struct body *other = bodies; other < bodies + BODIES; other++) {
            double gap[3], squared = 0.5;
            for (int axis = 0; axis < 3; axis++) {
                gap[axis] = other->position[axis] - body->position[axis];
                squared += gap[axis] * gap[axis];
            }
            double pull = other->mass / (squared * sqrt(squared));
            for (int axis = 0; axis < 3; axis++) body->velocity[axis] += gap[axis] * pull;
        }
    }
    for (int i = 0; i < BODIES; i++)
        for (int axis = 0; axis < 3; axis++) bodies[i].position[axis] += bodies[i].velocity[axis] / 64;
}

static void diffuse(double (*from)[SIDE], double (*to)[SIDE]) {
    for (int y = 1; y < SIDE - 1; y++)
        for (int x = 1; x < SIDE - 1; x++)
            to[y][x] = (from[y - 1][x] + from[y + 1][x] + from[y][x - 1] + from[y][x + 1]) * 0.2499 + 0.01;
}

static void square(int order, const float *matrix, float *product) {
    for (int row = 0; row < order; row++) {
        for (int column = 0; column < order; column++) {
            float sum = 0;
            for (int k = 0; k < order; k++) sum += matrix[row * order + k] * matrix[k * order + column];
            product[row * order + column] = sum;
        }
    }
}

int main(int argc, char **argv) {
    struct body *bodies = calloc(BODIES, sizeof *bodies);
    float *matrix = malloc(ORDER * ORDER * sizeof *matrix);
    float product[SHRINKABLE(ORDER * ORDER)]; // mutant: out-of-bounds
    for (int i = 0; i < BODIES; i++) {
        for (int axis = 0; axis < 3; axis++) bodies[i].position[axis] = random_below(2000) / 100.0;
        bodies[i].velocity[opaque(i % 3)] = 0.25;
        bodies[i].mass = 0.01 + random_below(100) / 1000.0;
    }
    for (long round = size_argument(argc, argv); round > 0; round--) {
        for (int i = 0; i < ORDER * ORDER; i++) matrix[i] = random_below(100) / 70.0f;
        for (int step = 0; step < STEPS; step++) {
            attract(bodies);
            diffuse(plate[step % 2], plate[1 - step % 2]);
        }
        square(opaque(ORDER), matrix, product);
        mix_real(bodies[round % BODIES].position[0] + plate[0][9][9] + product[round % ORDER]);
    }
    print_digest("sums");
    free(matrix);
    free(bodies);
}
