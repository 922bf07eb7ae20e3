/* A point where a piecewise linear derivative jumps or changes its slope. */
typedef struct {
    kg_real position, jump, slope_change;
} kg_kink;

typedef struct {
    kg_rows rows; /* at the current plan */
    kg_real change[KG_HORIZON][KG_ROWS]; /* of the rows, along step */
    kg_real step[KG_HORIZON];
    kg_real gradient[KG_HORIZON];
    kg_real feedback[KG_HORIZON][KG_STATES + 1];
    uint32_t minimum_hash[KG_MAX_ITERATIONS];
    int minima;
    kg_real gradient_reach; /* the share of a long gradient step that is still worth trying */
    /* +1 or -1 where the last Newton step kept a limit, by its side; else 0. */
    int heading_side[KG_HORIZON], rate_side[KG_HORIZON];
    kg_kink kinks[2 * KG_HORIZON];
    int iterations;
    bool warm; /* the last plan crossed a soft constraint, or was not final */
} kg_solver;
