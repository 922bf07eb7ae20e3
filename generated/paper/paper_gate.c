#include "paper_gate.h"

#include "paper_model.h"

static paper_real distance(const paper_reading *now, const paper_real from[2])
{
    const paper_real first = now->value[0] - from[0];
    return paper_max(
        paper_abs(now->wraps ? paper_unwrap(first, 0) : first), paper_abs(now->value[1] - from[1]));
}

/* Garbage is detected by its scatter, since some of it always falls near the truth. */
static bool is_scattered(paper_gate *gate, const paper_reading *now)
{
    const bool apart = distance(now, gate->last) > now->max_jump / 3 + now->scatter;
    gate->scatter += gate->seen && apart ? 1 : -2;
    gate->scatter = gate->scatter < 0 ? 0 : gate->scatter - (gate->scatter > PAPER_SCATTER_MOST);
    return gate->scatter >= PAPER_SCATTER_REFUSED;
}

paper_passage paper_gate_pass(paper_gate *gate, const paper_reading *now)
{
    if (!now->possible) {
        gate->age += gate->age < PAPER_LONGEST_COUNT;
        return PAPER_IMPOSSIBLE;
    }
    const paper_real allowed = now->max_jump + now->max_rate * PAPER_SAMPLE_TIME * (paper_real)gate->age;
    const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
    const bool scattered = is_scattered(gate, now);
    gate->agreeing = distance(now, gate->last) <= now->max_jump ? gate->agreeing + 1 : 1;
    memcpy(gate->last, now->value, sizeof now->value);
    if (scattered || (jumped && gate->agreeing <= PAPER_BELIEVE_AFTER)) {
        gate->age += gate->age < PAPER_LONGEST_COUNT;
        return PAPER_JUMPED;
    }
    memcpy(gate->accepted, now->value, sizeof now->value);
    gate->age = gate->agreeing = 0;
    gate->seen = true;
    return jumped ? PAPER_BELIEVED : PAPER_PASSED;
}
