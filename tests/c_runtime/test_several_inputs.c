/*
 * Solves each request of the standard input twice: without a budget, and in pieces of work of many
 * sizes. For each solve it writes the piece's number, the status, the iterations, the work that is
 * left, and the plan. The one without a budget has the number -1.
 */
#include <stdio.h>

#include "kg_guidance.h"

static kg_guidance guidance;
static kg_guidance_request request;

static kg_status solve(int piece, kg_work *work)
{
    const kg_status status = kg_guidance_optimise(&guidance, work);
    const kg_real head[] = {(kg_real)piece, (kg_real)status, (kg_real)guidance.solver.iterations,
        (kg_real)(work != NULL ? work->left : 0)};
    fwrite(head, sizeof head, 1, stdout);
    fwrite(guidance.plan, sizeof guidance.plan, 1, stdout);
    return status;
}

static void pose(void)
{
    kg_guidance_load(&guidance, &request);
    kg_guidance_forget(&guidance);
}

int main(void)
{
    kg_guidance_init(&guidance);
    while (fread(&request, sizeof request, 1, stdin) == 1) {
        kg_status status = KG_WORK_DEFERRED;
        pose();
        solve(-1, NULL);
        pose();
        for (int piece = 0; piece < 3000 && (status & KG_WORK_DEFERRED); piece++) {
            kg_work work = {(KG_PRICE_FULL_STEP + KG_PRICE_SHORTENING) / 4 * (piece % 9), 0, 0};
            status = solve(piece, &work);
        }
    }
    return 0;
}
