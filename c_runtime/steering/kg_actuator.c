#include "kg_actuator.h"

#include "kg_model.h"

KG_RARE void kg_actuator_rest_at(kg_actuator *actuator, kg_real steering)
{
    actuator->sent = steering;
    actuator->newest = 0;
    for (int slot = 0; slot < KG_HISTORY; slot++) {
        actuator->position[slot] = kg_clamp(steering, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
    }
}

static kg_real aged(const kg_actuator *actuator, int age)
{
    const int slot = actuator->newest - age;
    return actuator->position[slot < 0 ? slot + KG_HISTORY : slot];
}

kg_real kg_actuator_goal(const kg_actuator *actuator, kg_real lag)
{
    const kg_real reach = KG_STEERING_RATE_LIMIT * (lag + KG_SAMPLE_TIME);
    const kg_real now = kg_actuator_position(actuator);
    const kg_real goal = kg_clamp(actuator->sent, -KG_STEERING_LIMIT, KG_STEERING_LIMIT);
    return kg_clamp(goal, now - reach, now + reach);
}

void kg_actuator_move(kg_actuator *actuator, kg_real lag)
{
    const kg_real now = kg_actuator_position(actuator), goal = kg_actuator_goal(actuator, lag);
    actuator->newest = actuator->newest + 1 < KG_HISTORY ? actuator->newest + 1 : 0;
    actuator->position[actuator->newest] =
        now + KG_SAMPLE_TIME / (lag + KG_SAMPLE_TIME) * (goal - now);
}

kg_real kg_actuator_past(const kg_actuator *actuator, kg_real time)
{
    const kg_real age = kg_clamp(time / KG_SAMPLE_TIME, 0, KG_HISTORY - 2);
    const int whole = (int)age;
    const kg_real newer = aged(actuator, whole);
    return newer + (age - (kg_real)whole) * (aged(actuator, whole + 1) - newer);
}

kg_real kg_actuator_past_rate(const kg_actuator *actuator, kg_real time)
{
    const kg_real newer = kg_max(time - KG_RATE_WINDOW / 2, 0), older = newer + KG_RATE_WINDOW;
    return (kg_actuator_past(actuator, newer) - kg_actuator_past(actuator, older)) / KG_RATE_WINDOW;
}

kg_real kg_actuator_mean(const kg_actuator *actuator, kg_real newer, kg_real older)
{
    const kg_real from = newer / KG_SAMPLE_TIME, to = older / KG_SAMPLE_TIME;
    const int first = (int)from, last = (int)to;
    if (first == last) {
        return aged(actuator, first);
    }
    kg_real sum = ((kg_real)(first + 1) - from) * aged(actuator, first) +
        (to - (kg_real)last) * aged(actuator, last);
    for (int age = first + 1; age < last; age++) {
        sum += aged(actuator, age);
    }
    return sum / (to - from);
}
