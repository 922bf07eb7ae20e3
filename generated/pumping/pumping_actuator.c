#include "pumping_actuator.h"

#include "pumping_model.h"

PUMPING_RARE void pumping_actuator_rest_at(pumping_actuator *actuator, pumping_real steering)
{
    actuator->sent = steering;
    actuator->newest = 0;
    for (int slot = 0; slot < PUMPING_HISTORY; slot++) {
        actuator->position[slot] = pumping_clamp(steering, -PUMPING_STEERING_LIMIT, PUMPING_STEERING_LIMIT);
    }
}

static pumping_real aged(const pumping_actuator *actuator, int age)
{
    const int slot = actuator->newest - age;
    return actuator->position[slot < 0 ? slot + PUMPING_HISTORY : slot];
}

pumping_real pumping_actuator_goal(const pumping_actuator *actuator, pumping_real lag)
{
    const pumping_real reach = PUMPING_STEERING_RATE_LIMIT * (lag + PUMPING_SAMPLE_TIME);
    const pumping_real now = pumping_actuator_position(actuator);
    const pumping_real goal = pumping_clamp(actuator->sent, -PUMPING_STEERING_LIMIT, PUMPING_STEERING_LIMIT);
    return pumping_clamp(goal, now - reach, now + reach);
}

void pumping_actuator_move(pumping_actuator *actuator, pumping_real lag)
{
    const pumping_real now = pumping_actuator_position(actuator), goal = pumping_actuator_goal(actuator, lag);
    actuator->newest = actuator->newest + 1 < PUMPING_HISTORY ? actuator->newest + 1 : 0;
    actuator->position[actuator->newest] =
        now + PUMPING_SAMPLE_TIME / (lag + PUMPING_SAMPLE_TIME) * (goal - now);
}

pumping_real pumping_actuator_past(const pumping_actuator *actuator, pumping_real time)
{
    const pumping_real age = pumping_clamp(time / PUMPING_SAMPLE_TIME, 0, PUMPING_HISTORY - 2);
    const int whole = (int)age;
    const pumping_real newer = aged(actuator, whole);
    return newer + (age - (pumping_real)whole) * (aged(actuator, whole + 1) - newer);
}

pumping_real pumping_actuator_past_rate(const pumping_actuator *actuator, pumping_real time)
{
    const pumping_real newer = pumping_max(time - PUMPING_RATE_WINDOW / 2, 0), older = newer + PUMPING_RATE_WINDOW;
    return (pumping_actuator_past(actuator, newer) - pumping_actuator_past(actuator, older)) / PUMPING_RATE_WINDOW;
}

pumping_real pumping_actuator_mean(const pumping_actuator *actuator, pumping_real newer, pumping_real older)
{
    const pumping_real from = newer / PUMPING_SAMPLE_TIME, to = older / PUMPING_SAMPLE_TIME;
    const int first = (int)from, last = (int)to;
    if (first == last) {
        return aged(actuator, first);
    }
    pumping_real sum = ((pumping_real)(first + 1) - from) * aged(actuator, first) +
        (to - (pumping_real)last) * aged(actuator, last);
    for (int age = first + 1; age < last; age++) {
        sum += aged(actuator, age);
    }
    return sum / (to - from);
}
