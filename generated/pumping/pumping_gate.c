#include "pumping_gate.h"

#include "pumping_model.h"

static pumping_real distance(const pumping_reading *now, const pumping_real from[2])
{
    const pumping_real first = now->value[0] - from[0];
    return pumping_max(
        pumping_abs(now->wraps ? pumping_unwrap(first, 0) : first), pumping_abs(now->value[1] - from[1]));
}

/* Garbage is detected by its scatter, since some of it always falls near the truth. */
static bool is_scattered(pumping_gate *gate, const pumping_reading *now)
{
    const bool apart = distance(now, gate->last) > now->max_jump / 3 + now->scatter;
    gate->scatter += gate->seen && apart ? 1 : -2;
    gate->scatter = gate->scatter < 0 ? 0 : gate->scatter - (gate->scatter > PUMPING_SCATTER_MOST);
    return gate->scatter >= PUMPING_SCATTER_REFUSED;
}

pumping_passage pumping_gate_pass(pumping_gate *gate, const pumping_reading *now)
{
    if (!now->possible) {
        gate->age += gate->age < PUMPING_LONGEST_COUNT;
        return PUMPING_IMPOSSIBLE;
    }
    const pumping_real allowed = now->max_jump + now->max_rate * PUMPING_SAMPLE_TIME * (pumping_real)gate->age;
    const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
    const bool scattered = is_scattered(gate, now);
    gate->agreeing = distance(now, gate->last) <= now->max_jump ? gate->agreeing + 1 : 1;
    memcpy(gate->last, now->value, sizeof now->value);
    if (scattered || (jumped && gate->agreeing <= PUMPING_BELIEVE_AFTER)) {
        gate->age += gate->age < PUMPING_LONGEST_COUNT;
        return PUMPING_JUMPED;
    }
    memcpy(gate->accepted, now->value, sizeof now->value);
    gate->age = gate->agreeing = 0;
    gate->seen = true;
    return jumped ? PUMPING_BELIEVED : PUMPING_PASSED;
}
