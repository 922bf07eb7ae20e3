#include "autopilot_projection.h"

/*
 * The stack of kinks on one side of the derivative's zero. Positions and derivatives are multiplied
 * by `sign`, so that both grow away from the zero.
 */
typedef struct {
    autopilot_kink *bottom;
    int growth; /* The stacks grow toward each other in one array. */
    int count;
    autopilot_real sign;
    autopilot_real limit;
} side;

static void push(side *onto, autopilot_real position, autopilot_real jump, autopilot_real slope_change)
{
    const autopilot_kink kink = {position, jump, slope_change};
    onto->bottom[onto->growth * onto->count++] = kink;
}

/*
 * Walks from position `at`, where the derivative is negative and has slope 1, to its zero or to the
 * bound on the value, and cuts it there. Kinks lie `spread` further out than they are stored.
 */
static autopilot_real cut_at_zero(
    side *ahead, side *behind, autopilot_real at, autopilot_real derivative, autopilot_real spread)
{
    autopilot_real slope = 1;
    for (;;) {
        const autopilot_kink *next =
            ahead->count > 0 ? &ahead->bottom[ahead->growth * (ahead->count - 1)] : NULL;
        const bool kink_first = next != NULL && next->position + spread < ahead->limit;
        const autopilot_real end = kink_first ? next->position + spread : ahead->limit;
        const autopilot_real at_end = derivative + slope * (end - at);
        if (at_end >= 0 || !kink_first) {
            at = at_end >= 0 ? at - derivative / slope : end;
            push(ahead, at - spread, 0, slope);
            push(behind, -at - spread, -autopilot_min(at_end, 0), slope);
            return at;
        }
        const autopilot_kink kink = *next;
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

bool autopilot_project(
    const autopilot_qp *qp, autopilot_kink kinks[2 * AUTOPILOT_HORIZON], autopilot_real plan[AUTOPILOT_HORIZON], autopilot_work *work)
{
    side above = {kinks, 1, 0, 1, qp->highest};
    side below = {kinks + 2 * AUTOPILOT_HORIZON - 1, -1, 0, -1, -qp->lowest};
    autopilot_real best = qp->previous_command;
    int passed = 0;
    const int most = autopilot_work_affordable(work, AUTOPILOT_PRICE_KINK, AUTOPILOT_PRICE_SEARCH);
    for (int k = AUTOPILOT_HORIZON - 1; k >= 0; k--) {
        const autopilot_real spread = (autopilot_real)(AUTOPILOT_HORIZON - 1 - k) * qp->max_change;
        side *ahead = plan[k] > best ? &above : &below;
        side *behind = plan[k] > best ? &below : &above;
        const autopilot_real sign = ahead->sign;
        passed += ahead->count;
        if (passed > most) { /* The budget must cover the worst case, which passes every kink. */
            autopilot_work_spend(work, most * AUTOPILOT_PRICE_KINK);
            autopilot_work_stop(work);
            return false;
        }
        best = sign * cut_at_zero(ahead, behind, sign * best, sign * (best - plan[k]), spread);
        passed -= ahead->count - 1;
        plan[k] = best;
    }
    autopilot_work_spend(work, passed * AUTOPILOT_PRICE_KINK);
    /*
     * Each command is now optimal for the stages after it. Clip them to the limits, first to last.
     */
    autopilot_qp_limit(qp, plan);
    return true;
}
