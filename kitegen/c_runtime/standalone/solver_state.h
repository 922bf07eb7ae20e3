/* A point where a piecewise linear derivative jumps or changes its slope. */
typedef struct {
    kg_real position, jump, slope_change;
} kg_kink;

typedef struct {
    kg_rows rows; /* at the current plan */
    kg_rows change; /* of the rows, along step */
    kg_real step[KG_HORIZON];
    kg_real gradient[KG_HORIZON];
    kg_real feedback[KG_HORIZON][KG_STATES + 1];
    uint32_t minimum_hash[KG_MAX_ITERATIONS];
    int minima;
    kg_kink kinks[2 * KG_HORIZON];
    int iterations;
} kg_solver;
