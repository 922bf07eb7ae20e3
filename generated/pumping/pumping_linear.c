#include "pumping_linear.h"

static void swap_rows(pumping_real a[], pumping_real b[], int width)
{
    for (int j = 0; j < width; j++) {
        const pumping_real kept = a[j];
        a[j] = b[j];
        b[j] = kept;
    }
}

void pumping_solve_linear(int size, pumping_real system[], pumping_real solution[])
{
    const int width = size + 1;
    int rank = 0;
    for (int column = 0; column < size; column++) {
        pumping_real *pivot = &system[rank * width];
        for (int row = rank + 1; row < size; row++) {
            if (pumping_abs(system[row * width + column]) > pumping_abs(pivot[column])) {
                swap_rows(pivot, &system[row * width], width);
            }
        }
        solution[column] = pumping_abs(pivot[column]) > PUMPING_EPSILON ? 1 : 0;
        if (solution[column] == 0) {
            continue;
        }
        for (int row = 0; row < size; row++) {
            const pumping_real factor = row == rank ? 0 : system[row * width + column] / pivot[column];
            for (int j = column; j < width; j++) {
                system[row * width + j] -= factor * pivot[j];
            }
        }
        rank++;
    }
    /* So far the solution only marks the columns that have a pivot, one row after another. */
    for (int column = 0, row = 0; column < size; column++) {
        if (solution[column] != 0) {
            solution[column] = system[row * width + size] / system[row * width + column];
            row++;
        }
    }
}
