/*
 * The lower bound on a solve's time: one Riccati sweep, backward and forward, for two states, one
 * input and no constraints. It shares no code with the solver, so changes to the solver leave it
 * alone.
 */
#include "kg_bench.h"

/* The first three rows must be the costs of theta, phi and the heading. */
static void sweep(const kg_qp *qp, kg_real commands[KG_HORIZON])
{
    kg_real gain[KG_HORIZON][2];
    kg_real p00 = 0, p01 = 0, p11 = 0;
    for (int k = KG_HORIZON - 1; k >= 0; k--) {
        const kg_stage *stage = &qp->stage[k];
        const kg_real *weight = kg_stage_weights(k);
        const kg_real a00 = stage->a[0][0], a01 = stage->a[0][1], b0 = stage->b[0];
        const kg_real a10 = stage->a[1][0], a11 = stage->a[1][1], b1 = stage->b[1];
        p00 += weight[0];
        p11 += weight[1];
        const kg_real pb0 = p00 * b0 + p01 * b1, pb1 = p01 * b0 + p11 * b1;
        const kg_real pa00 = p00 * a00 + p01 * a10, pa01 = p00 * a01 + p01 * a11;
        const kg_real pa10 = p01 * a00 + p11 * a10, pa11 = p01 * a01 + p11 * a11;
        const kg_real cross0 = a00 * pb0 + a10 * pb1, cross1 = a01 * pb0 + a11 * pb1;
        const kg_real inverse = -1 / (weight[2] + b0 * pb0 + b1 * pb1);
        gain[k][0] = inverse * cross0;
        gain[k][1] = inverse * cross1;
        p00 = a00 * pa00 + a10 * pa10 + cross0 * gain[k][0];
        p01 = a00 * pa01 + a10 * pa11 + cross0 * gain[k][1];
        p11 = a01 * pa01 + a11 * pa11 + cross1 * gain[k][1];
    }
    kg_real x0 = qp->start[0], x1 = qp->start[1];
    for (int k = 0; k < KG_HORIZON; k++) {
        const kg_stage *stage = &qp->stage[k];
        const kg_real u = gain[k][0] * x0 + gain[k][1] * x1;
        const kg_real next0 = stage->a[0][0] * x0 + stage->a[0][1] * x1 + stage->b[0] * u;
        x1 = stage->a[1][0] * x0 + stage->a[1][1] * x1 + stage->b[1] * u;
        x0 = next0;
        commands[k] = stage->command + u;
    }
}

void kg_time_floor(
    kg_guidance *guidance, const kg_guidance_request requests[], int count, kg_timed results[])
{
    for (int i = 0; i < count; i++) {
        kg_guidance_load(guidance, &requests[i]);
        const int64_t start = kg_nanoseconds();
        sweep(&guidance->qp, results[i].commands);
        results[i].elapsed_ns = kg_nanoseconds() - start;
        results[i].iterations = 1;
    }
}
