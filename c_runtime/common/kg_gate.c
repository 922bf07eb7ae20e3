#include "kg_gate.h"

#include "kg_model.h"

static kg_real distance(const kg_reading *now, const kg_real from[2])
{
    const kg_real first = now->value[0] - from[0];
    return kg_max(
        kg_abs(now->wraps ? kg_unwrap(first, 0) : first), kg_abs(now->value[1] - from[1]));
}

/* Garbage is detected by its scatter, since some of it always falls near the truth. */
static bool is_scattered(kg_gate *gate, const kg_reading *now)
{
    const bool apart = distance(now, gate->last) > now->max_jump / 3 + now->scatter;
    gate->scatter += gate->seen && apart ? 1 : -2;
    gate->scatter = gate->scatter < 0 ? 0 : gate->scatter - (gate->scatter > KG_SCATTER_MOST);
    return gate->scatter >= KG_SCATTER_REFUSED;
}

kg_passage kg_gate_pass(kg_gate *gate, const kg_reading *now)
{
    if (!now->possible) {
        gate->age += gate->age < KG_LONGEST_COUNT;
        return KG_IMPOSSIBLE;
    }
    const kg_real allowed = now->max_jump + now->max_rate * KG_SAMPLE_TIME * (kg_real)gate->age;
    const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
    const bool scattered = is_scattered(gate, now);
    gate->agreeing = distance(now, gate->last) <= now->max_jump ? gate->agreeing + 1 : 1;
    memcpy(gate->last, now->value, sizeof now->value);
    if (scattered || (jumped && gate->agreeing <= KG_BELIEVE_AFTER)) {
        gate->age += gate->age < KG_LONGEST_COUNT;
        return KG_JUMPED;
    }
    memcpy(gate->accepted, now->value, sizeof now->value);
    gate->age = gate->agreeing = 0;
    gate->seen = true;
    return jumped ? KG_BELIEVED : KG_PASSED;
}
