/*
 * The part of kg_probe.c that is for further inputs, measurements, a line length that is a
 * state and a planned winch. One vector stands for a stretch of samples, or this serves the closed
 * loop.
 */

#if KG_HAS_INPUTS
/* Each input is wanted along a straight line, and may be reported as applied at the start. */
static void probe_inputs(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, holds_line, time;
        kg_conditions conditions;
        kg_real start[KG_FURTHER_INPUTS], slope[KG_FURTHER_INPUTS];
        kg_real applied[KG_FURTHER_INPUTS], is_applied[KG_FURTHER_INPUTS];
    } given;
    kg_inputs *inputs = &bench->controller.actuator.inputs;
    kg_real wanted[KG_FURTHER_INPUTS], sent[KG_FURTHER_INPUTS], sums[KG_FURTHER_INPUTS] = {0};
    bool is_applied[KG_FURTHER_INPUTS];
    kg_input input = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_inputs_rest(inputs, &given.conditions);
    }
    inputs->holds_line = given.holds_line > 0;
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        is_applied[j] = given.is_applied[j] > 0;
    }
    kg_give_applied_inputs(&input, given.applied, is_applied);
    give_number(bench,
        (kg_real)kg_inputs_take_applied(inputs, &given.conditions, &input, given.is_fresh > 0));
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_output output = {0};
        for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
            wanted[j] = given.start[j] + (kg_real)sample * given.slope[j];
        }
        kg_inputs_send(inputs, &given.conditions, wanted, &output);
        kg_get_inputs(&output, sent);
        for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
            sums[j] += sent[j] / kg_input_scale[j] / given.samples;
        }
    }
    kg_input_limits limits[KG_FURTHER_INPUTS];
    kg_inputs_limits(inputs, &given.conditions, limits);
    give(bench, sums, sizeof sums);
    give(bench, limits, sizeof limits);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        give_number(bench, kg_inputs_share(inputs, j, 0));
        give_number(bench, kg_inputs_share(inputs, j, given.time));
        give_number(bench, kg_inputs_lead(j, &given.conditions));
    }
}

static void take_applied_inputs(workbench *bench, kg_input *input)
{
    kg_real value[KG_FURTHER_INPUTS];
    bool is_given[KG_FURTHER_INPUTS];
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        value[j] = take_number(bench);
        is_given[j] = take_number(bench) > 0;
    }
    kg_give_applied_inputs(input, value, is_given);
}

/* Of each input, over its scale: what was sent, and what was last put into its queue. */
static void give_inputs(workbench *bench, const kg_output *output)
{
    const kg_inputs *inputs = &bench->controller.actuator.inputs;
    kg_real sent[KG_FURTHER_INPUTS];
    kg_get_inputs(output, sent);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        give_number(bench, sent[j] / kg_input_scale[j]);
        give_number(bench, inputs->due[j][inputs->length[j] - 1] / kg_input_scale[j]);
    }
}

/* Takes the reference's values of those two. */
static void correct_inputs(workbench *bench)
{
    kg_inputs *inputs = &bench->controller.actuator.inputs;
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const kg_real sent = take_number(bench);
        inputs->due[j][inputs->length[j] - 1] = take_number(bench) * kg_input_scale[j];
        inputs->due[j][kg_input_delay[j]] = sent * kg_input_scale[j];
    }
}

/* The kite of a closed loop has long felt each input at rest. */
static void rest_inputs(workbench *bench)
{
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        for (int age = 0; age < KG_QUEUE; age++) {
            bench->sent_inputs[j][age] = bench->controller.actuator.inputs.due[j][0];
        }
    }
}

/*
 * Passes the inputs on to that kite, and notes by what share of its scale one breaks its limits.
 * Outside bounds that have moved, it has to approach them as fast as it may.
 */
static void audit_inputs(workbench *bench, const kg_output *output, kg_real *worst)
{
    kg_real limits[KG_FURTHER_INPUTS][3], sent[KG_FURTHER_INPUTS];
    kg_model_input_limits(&bench->controller.estimator.conditions, limits);
    kg_get_inputs(output, sent);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        kg_real *past = bench->sent_inputs[j];
        const kg_real reach = limits[j][2] * KG_SAMPLE_TIME;
        const kg_real lower = kg_clamp(limits[j][0], past[0] - reach, past[0] + reach);
        const kg_real upper = kg_clamp(limits[j][1], past[0] - reach, past[0] + reach);
        note(worst, (lower - sent[j]) / kg_input_scale[j]);
        note(worst, (sent[j] - upper) / kg_input_scale[j]);
        memmove(past + 1, past, (KG_QUEUE - 1) * sizeof past[0]);
        past[0] = sent[j];
    }
}
#endif

#if KG_HAS_MEASUREMENTS
static void start_filter(kg_estimator *estimator, const kg_real motion[KG_MOTIONS])
{
    const kg_readings readings = {.angles = {motion[0], motion[1]},
        .heading = motion[KG_HEADING],
        .has_angles = true,
        .has_heading = true,
        .is_live = {true, true}};
    kg_estimator_correct(estimator, &readings);
}

/* The filter is placed by hand, and nothing but the measurements moves it. */
static void probe_measurements(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, hold, speed_ratio, has_no_value, is_given[KG_MEASUREMENTS];
        kg_real start[KG_MEASUREMENTS], noise[KG_MEASUREMENTS], motion[KG_MOTIONS];
    } given;
    kg_controller *controller = &bench->controller;
    kg_estimator *estimator = &controller->estimator;
    kg_real counts[5] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_reset(controller, NULL, true);
        start_filter(estimator, given.motion);
    }
    memcpy(estimator->motion, given.motion, sizeof given.motion);
    for (int i = 0; i < KG_MOTIONS && given.has_no_value > 0; i++) {
        estimator->motion[i] = (kg_real)NAN;
    }
    estimator->settled.speed_ratio = given.speed_ratio;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_input input = {0};
        kg_real value[KG_READINGS] = {0};
        bool is_given[KG_READINGS] = {false};
        for (int i = 0, at = KG_READINGS - KG_MEASUREMENTS; i < KG_MEASUREMENTS; i++, at++) {
            const kg_real steps = noise_steps(sample - sample % (int)given.hold);
            value[at] = given.start[i] + steps * given.noise[i];
            is_given[at] = given.is_given[i] > 0;
        }
        kg_give_signals(&input, value, is_given);
        const kg_flags status = kg_measurements_take(
            controller->measurements, &input, estimator, &controller->actuator);
        const bool found[] = {status & KG_BAD_MEASUREMENT, status & KG_MEASUREMENT_JUMP,
            status & KG_MEASUREMENT_FROZEN, status & KG_MODEL_FAILED,
            status & KG_MEASUREMENT_SURPRISE};
        for (int i = 0; i < 5; i++) {
            counts[i] += (kg_real)found[i];
        }
    }
    give(bench, counts, sizeof counts);
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        give_number(bench, controller->measurements[i].surprise);
        give_number(bench, (kg_real)controller->measurements[i].probation);
    }
    give_filter(bench);
}

/* What the sensors of a closed loop's kite read. `noise` is in standard deviations. */
static void read_sensors(const workbench *bench, const kg_conditions *truth,
    const kg_path_point *kite, kg_real noise, kg_input *input)
{
    kg_real point[KG_POINT], slope[KG_MEASUREMENTS][KG_CAUSES], value[KG_READINGS] = {0};
    kg_real *measured = &value[KG_READINGS - KG_MEASUREMENTS];
    bool is_given[KG_READINGS] = {false};
    place_kite(bench, kite, point);
    kg_model_measure(truth, point, bench->felt_position, 0, measured, slope);
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        measured[i] += noise * kg_measurement_noise[i];
        is_given[KG_READINGS - KG_MEASUREMENTS + i] = true;
    }
    kg_give_signals(input, value, is_given);
}
#endif

#if KG_HAS_LINE_STATE
/* The model reels at one speed, and the line moves at another. */
static void probe_reel(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, is_read, reel_speed, length, travel;
    } given;
    kg_reel_monitor *monitor = &bench->controller.reel;
    int failures = 0;
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        memset(monitor, 0, sizeof *monitor);
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_reel_monitor_command(monitor, given.reel_speed);
        if (given.is_read > 0) {
            const kg_real length = given.length + (kg_real)sample * given.travel;
            kg_reel_monitor_judge(monitor, length, given.reel_speed, 1);
        }
        failures += monitor->has_failed;
    }
    give_number(bench, (kg_real)failures);
    give_number(bench, monitor->error);
}
#endif

#if KG_HAS_STATION
/* The filter and the readings are placed by hand, and the inputs go toward the wanted shares. */
static void probe_winch_monitor(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, order, has_heading, is_moving, has_plan, hangs, is_set;
        kg_real is_seen, age, run, is_stuck, is_at_fault, force;
        kg_real length, unanswered, has_reel_failed, change[2];
        kg_parameters parameters;
        kg_real motion[KG_MOTIONS], foreseen[KG_POINT], wanted[KG_FURTHER_INPUTS];
    } given;
    static const kg_flags flags[] = {KG_FORCE_LOST, KG_LINE_SLACK, KG_OVERLOAD, KG_ON_GROUND,
        KG_TOO_SLOW, KG_DEPOWER_JAMMED, KG_WINCH_HELD, KG_REEL_NOT_FOLLOWING};
    enum { FLAGS = sizeof flags / sizeof flags[0] };
    kg_controller *controller = &bench->controller;
    kg_winch_monitor *monitor = &controller->winch_monitor;
    kg_estimator *estimator = &controller->estimator;
    kg_measurement *load_cell = &controller->measurements[KG_FORCE];
    kg_inputs *inputs = &controller->actuator.inputs;
    kg_real counts[FLAGS + 2] = {0}, sent[KG_FURTHER_INPUTS] = {0};
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_reset(controller, NULL, false);
    }
    if (given.is_fresh > 0 && given.has_heading > 0) {
        start_filter(estimator, given.motion);
    }
    if (given.order >= 0) {
        kg_set_winch(controller, given.order > 0);
    }
    memcpy(estimator->motion, given.motion, sizeof given.motion);
    memcpy(estimator->expected.change, given.change, sizeof given.change);
    if (given.is_set > 0) {
        kg_cascade_change(controller, &given.parameters);
    }
    estimator->conditions.parameters = given.parameters;
    load_cell->gate =
        (kg_gate){.accepted = {given.force}, .age = (int)given.age, .seen = given.is_seen > 0};
    load_cell->stuck = (kg_stuck_sensor){
        .run = (int)given.run, .hold = {1, 1}, .verdict = given.is_stuck > 0 ? KG_STUCK : KG_LIVE};
    load_cell->is_at_fault = given.is_at_fault > 0;
    controller->reel = (kg_reel_monitor){.last_length = given.length,
        .unanswered = given.unanswered,
        .has_failed = given.has_reel_failed > 0};
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const kg_winch_sample now = {controller->reel.has_failed ? KG_REEL_NOT_FOLLOWING : KG_OK,
            given.is_moving > 0, given.has_plan > 0 ? given.foreseen : NULL, given.hangs > 0};
        kg_output output = {0};
        estimator->reel_speed = inputs->due[KG_REEL][0];
        const kg_flags status = kg_winch_monitor_step(
            monitor, estimator, &controller->actuator, load_cell, &controller->reel, &now);
        kg_inputs_send(inputs, &estimator->conditions, given.wanted, &output);
        kg_get_inputs(&output, sent);
        for (int i = 0; i < FLAGS; i++) {
            counts[i] += (kg_real)((status & flags[i]) != 0);
        }
        counts[FLAGS] += (kg_real)load_cell->is_withheld;
        counts[FLAGS + 1] += (kg_real)kg_winch_monitor_doubts_length(monitor);
    }
    give(bench, counts, sizeof counts);
    give_number(bench, monitor->force / kg_measurement_noise[KG_FORCE]);
    give_number(bench, monitor->slow_time);
    give_number(bench, (kg_real)kg_foreseen_stage());
    give(bench, estimator->motion, sizeof estimator->motion);
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        give_number(bench, sent[j] / kg_input_scale[j]);
        give_number(bench, kg_inputs_share(inputs, j, 0));
    }
    give(bench, &estimator->conditions.parameters, sizeof given.parameters);
    give(bench, monitor->pull.twin, sizeof monitor->pull.twin);
    give_number(bench, monitor->pull.drift.usual);
    give_number(bench, monitor->pull.drift.usual_square);
#if KG_HAS_DEPOWER
    give_number(bench, monitor->pull.depower.evidence);
    give(bench, monitor->pull.depower.jammed, sizeof monitor->pull.depower.jammed);
#endif
}
#endif
