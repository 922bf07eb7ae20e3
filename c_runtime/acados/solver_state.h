typedef struct {
    void *capsule;
    bool costs_are_set;
    kg_rows rows;
    int iterations;
} kg_solver;
