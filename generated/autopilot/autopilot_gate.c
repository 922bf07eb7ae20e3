#include "autopilot_gate.h"

#include "autopilot_model.h"

static autopilot_real distance(const autopilot_reading *now, const autopilot_real from[2])
{
    const autopilot_real first = now->value[0] - from[0];
    return autopilot_max(
        autopilot_abs(now->wraps ? autopilot_unwrap(first, 0) : first), autopilot_abs(now->value[1] - from[1]));
}

/* Garbage is detected by its scatter, since some of it always falls near the truth. */
static bool is_scattered(autopilot_gate *gate, const autopilot_reading *now)
{
    const bool apart = distance(now, gate->last) > now->max_jump / 3 + now->scatter;
    gate->scatter += gate->seen && apart ? 1 : -2;
    gate->scatter = gate->scatter < 0 ? 0 : gate->scatter - (gate->scatter > AUTOPILOT_SCATTER_MOST);
    return gate->scatter >= AUTOPILOT_SCATTER_REFUSED;
}

autopilot_passage autopilot_gate_pass(autopilot_gate *gate, const autopilot_reading *now)
{
    if (!now->possible) {
        gate->age += gate->age < AUTOPILOT_LONGEST_COUNT;
        return AUTOPILOT_IMPOSSIBLE;
    }
    const autopilot_real allowed = now->max_jump + now->max_rate * AUTOPILOT_SAMPLE_TIME * (autopilot_real)gate->age;
    const bool jumped = gate->seen && distance(now, gate->accepted) > allowed;
    const bool scattered = is_scattered(gate, now);
    gate->agreeing = distance(now, gate->last) <= now->max_jump ? gate->agreeing + 1 : 1;
    memcpy(gate->last, now->value, sizeof now->value);
    if (scattered || (jumped && gate->agreeing <= AUTOPILOT_BELIEVE_AFTER)) {
        gate->age += gate->age < AUTOPILOT_LONGEST_COUNT;
        return AUTOPILOT_JUMPED;
    }
    memcpy(gate->accepted, now->value, sizeof now->value);
    gate->age = gate->agreeing = 0;
    gate->seen = true;
    return jumped ? AUTOPILOT_BELIEVED : AUTOPILOT_PASSED;
}
