#include "paper_projection.h"

/*
 * The stack of kinks on one side of the derivative's zero. Positions and derivatives are multiplied
 * by `sign`, so that both grow away from the zero.
 */
typedef struct {
    paper_kink *bottom;
    int growth; /* The stacks grow toward each other in one array. */
    int count;
    paper_real sign;
    paper_real limit;
} side;

static void push(side *onto, paper_real position, paper_real jump, paper_real slope_change)
{
    const paper_kink kink = {position, jump, slope_change};
    onto->bottom[onto->growth * onto->count++] = kink;
}

/*
 * Walks from position `at`, where the derivative is negative and has slope 1, to its zero or to the
 * bound on the value, and cuts it there. Kinks lie `spread` further out than they are stored.
 */
static paper_real cut_at_zero(
    side *ahead, side *behind, paper_real at, paper_real derivative, paper_real spread)
{
    paper_real slope = 1;
    for (;;) {
        const paper_kink *next =
            ahead->count > 0 ? &ahead->bottom[ahead->growth * (ahead->count - 1)] : NULL;
        const bool kink_first = next != NULL && next->position + spread < ahead->limit;
        const paper_real end = kink_first ? next->position + spread : ahead->limit;
        const paper_real at_end = derivative + slope * (end - at);
        if (at_end >= 0 || !kink_first) {
            at = at_end >= 0 ? at - derivative / slope : end;
            push(ahead, at - spread, 0, slope);
            push(behind, -at - spread, -paper_min(at_end, 0), slope);
            return at;
        }
        const paper_kink kink = *next;
        ahead->count--;
        at = end;
        derivative = at_end + kink.jump;
        if (derivative >= 0) {
            push(ahead, at - spread, derivative, slope + kink.slope_change);
            push(behind, -at - spread, -at_end, slope);
            return at;
        }
        push(behind, -at - spread, kink.jump, -kink.slope_change);
        slope += kink.slope_change;
    }
}

bool paper_project(
    const paper_qp *qp, paper_kink kinks[2 * PAPER_HORIZON], paper_real plan[PAPER_HORIZON], paper_work *work)
{
    side above = {kinks, 1, 0, 1, qp->highest};
    side below = {kinks + 2 * PAPER_HORIZON - 1, -1, 0, -1, -qp->lowest};
    paper_real best = qp->previous_command;
    int passed = 0;
    const int most = paper_work_affordable(work, PAPER_PRICE_KINK, PAPER_PRICE_SEARCH);
    for (int k = PAPER_HORIZON - 1; k >= 0; k--) {
        const paper_real spread = (paper_real)(PAPER_HORIZON - 1 - k) * qp->max_change;
        side *ahead = plan[k] > best ? &above : &below;
        side *behind = plan[k] > best ? &below : &above;
        const paper_real sign = ahead->sign;
        passed += ahead->count;
        if (passed > most) { /* The budget must cover the worst case, which passes every kink. */
            paper_work_spend(work, most * PAPER_PRICE_KINK);
            paper_work_stop(work);
            return false;
        }
        best = sign * cut_at_zero(ahead, behind, sign * best, sign * (best - plan[k]), spread);
        passed -= ahead->count - 1;
        plan[k] = best;
    }
    paper_work_spend(work, passed * PAPER_PRICE_KINK);
    /*
     * Each command is now optimal for the stages after it. Clip them to the limits, first to last.
     */
    paper_qp_limit(qp, plan);
    return true;
}
