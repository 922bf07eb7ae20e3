#include "autopilot_actuator.h"

#include "autopilot_model.h"

AUTOPILOT_RARE void autopilot_actuator_rest_at(autopilot_actuator *actuator, autopilot_real steering)
{
    actuator->sent = steering;
    actuator->newest = 0;
    for (int slot = 0; slot < AUTOPILOT_HISTORY; slot++) {
        actuator->position[slot] = autopilot_clamp(steering, -AUTOPILOT_STEERING_LIMIT, AUTOPILOT_STEERING_LIMIT);
    }
}

static autopilot_real aged(const autopilot_actuator *actuator, int age)
{
    const int slot = actuator->newest - age;
    return actuator->position[slot < 0 ? slot + AUTOPILOT_HISTORY : slot];
}

autopilot_real autopilot_actuator_goal(const autopilot_actuator *actuator, autopilot_real lag)
{
    const autopilot_real reach = AUTOPILOT_STEERING_RATE_LIMIT * (lag + AUTOPILOT_SAMPLE_TIME);
    const autopilot_real now = autopilot_actuator_position(actuator);
    const autopilot_real goal = autopilot_clamp(actuator->sent, -AUTOPILOT_STEERING_LIMIT, AUTOPILOT_STEERING_LIMIT);
    return autopilot_clamp(goal, now - reach, now + reach);
}

void autopilot_actuator_move(autopilot_actuator *actuator, autopilot_real lag)
{
    const autopilot_real now = autopilot_actuator_position(actuator), goal = autopilot_actuator_goal(actuator, lag);
    actuator->newest = actuator->newest + 1 < AUTOPILOT_HISTORY ? actuator->newest + 1 : 0;
    actuator->position[actuator->newest] =
        now + AUTOPILOT_SAMPLE_TIME / (lag + AUTOPILOT_SAMPLE_TIME) * (goal - now);
}

autopilot_real autopilot_actuator_past(const autopilot_actuator *actuator, autopilot_real time)
{
    const autopilot_real age = autopilot_clamp(time / AUTOPILOT_SAMPLE_TIME, 0, AUTOPILOT_HISTORY - 2);
    const int whole = (int)age;
    const autopilot_real newer = aged(actuator, whole);
    return newer + (age - (autopilot_real)whole) * (aged(actuator, whole + 1) - newer);
}

autopilot_real autopilot_actuator_past_rate(const autopilot_actuator *actuator, autopilot_real time)
{
    const autopilot_real newer = autopilot_max(time - AUTOPILOT_RATE_WINDOW / 2, 0), older = newer + AUTOPILOT_RATE_WINDOW;
    return (autopilot_actuator_past(actuator, newer) - autopilot_actuator_past(actuator, older)) / AUTOPILOT_RATE_WINDOW;
}

autopilot_real autopilot_actuator_mean(const autopilot_actuator *actuator, autopilot_real newer, autopilot_real older)
{
    const autopilot_real from = newer / AUTOPILOT_SAMPLE_TIME, to = older / AUTOPILOT_SAMPLE_TIME;
    const int first = (int)from, last = (int)to;
    if (first == last) {
        return aged(actuator, first);
    }
    autopilot_real sum = ((autopilot_real)(first + 1) - from) * aged(actuator, first) +
        (to - (autopilot_real)last) * aged(actuator, last);
    for (int age = first + 1; age < last; age++) {
        sum += aged(actuator, age);
    }
    return sum / (to - from);
}
