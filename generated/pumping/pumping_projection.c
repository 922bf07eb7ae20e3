#include "pumping_projection.h"

/*
 * The stack of kinks on one side of the derivative's zero. Positions and derivatives are multiplied
 * by `sign`, so that both grow away from the zero.
 */
typedef struct {
    pumping_kink *bottom;
    int growth; /* The stacks grow toward each other in one array. */
    int count;
    pumping_real sign;
    pumping_real limit;
} side;

static void push(side *onto, pumping_real position, pumping_real jump, pumping_real slope_change)
{
    const pumping_kink kink = {position, jump, slope_change};
    onto->bottom[onto->growth * onto->count++] = kink;
}

/*
 * Walks from position `at`, where the derivative is negative and has slope 1, to its zero or to the
 * bound on the value, and cuts it there. Kinks lie `spread` further out than they are stored.
 */
static pumping_real cut_at_zero(
    side *ahead, side *behind, pumping_real at, pumping_real derivative, pumping_real spread)
{
    pumping_real slope = 1;
    for (;;) {
        const pumping_kink *next =
            ahead->count > 0 ? &ahead->bottom[ahead->growth * (ahead->count - 1)] : NULL;
        const bool kink_first = next != NULL && next->position + spread < ahead->limit;
        const pumping_real end = kink_first ? next->position + spread : ahead->limit;
        const pumping_real at_end = derivative + slope * (end - at);
        if (at_end >= 0 || !kink_first) {
            at = at_end >= 0 ? at - derivative / slope : end;
            push(ahead, at - spread, 0, slope);
            push(behind, -at - spread, -pumping_min(at_end, 0), slope);
            return at;
        }
        const pumping_kink kink = *next;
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

bool pumping_project(
    const pumping_qp *qp, pumping_kink kinks[2 * PUMPING_HORIZON], pumping_real plan[PUMPING_HORIZON], pumping_work *work)
{
    side above = {kinks, 1, 0, 1, qp->highest};
    side below = {kinks + 2 * PUMPING_HORIZON - 1, -1, 0, -1, -qp->lowest};
    pumping_real best = qp->previous_command;
    int passed = 0;
    const int most = pumping_work_affordable(work, PUMPING_PRICE_KINK, PUMPING_PRICE_SEARCH);
    for (int k = PUMPING_HORIZON - 1; k >= 0; k--) {
        const pumping_real spread = (pumping_real)(PUMPING_HORIZON - 1 - k) * qp->max_change;
        side *ahead = plan[k] > best ? &above : &below;
        side *behind = plan[k] > best ? &below : &above;
        const pumping_real sign = ahead->sign;
        passed += ahead->count;
        if (passed > most) { /* The budget must cover the worst case, which passes every kink. */
            pumping_work_spend(work, most * PUMPING_PRICE_KINK);
            pumping_work_stop(work);
            return false;
        }
        best = sign * cut_at_zero(ahead, behind, sign * best, sign * (best - plan[k]), spread);
        passed -= ahead->count - 1;
        plan[k] = best;
    }
    pumping_work_spend(work, passed * PUMPING_PRICE_KINK);
    /*
     * Each command is now optimal for the stages after it. Clip them to the limits, first to last.
     */
    pumping_qp_limit(qp, plan);
    return true;
}
