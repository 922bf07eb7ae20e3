/* The part of pumping_probe.c that is for a controller which plans the steering. */
#include "../pumping_predictor.h"

static void probe_window(workbench *bench)
{
    (void)bench; /* This planner goes by the rows alone. */
}

/* As in a guidance request, a wind asks for the model aloft. */
static void take_disturbance(workbench *bench, pumping_disturbance *disturbance)
{
    take(bench, disturbance, offsetof(pumping_disturbance, is_aloft));
    disturbance->is_aloft = disturbance->aloft_wind > 0;
}

enum { CONTROLS = 1 };

typedef struct {
    pumping_conditions conditions;
    pumping_disturbance disturbance;
    struct {
        pumping_real point[PUMPING_POINT], aim[PUMPING_POINT];
        pumping_settled settled;
        pumping_real command[CONTROLS], change[CONTROLS], position, speed;
    } at;
} model_case;

static void probe_glide(workbench *bench, const model_case *given, bool derivatives)
{
    pumping_glide glide;
    spoil(&glide, sizeof glide);
    pumping_model_glide(
        &given->conditions, given->at.point, given->at.command[0], PUMPING_STAGE_TIME, &glide);
    if (derivatives) {
        give(bench, glide.a, sizeof glide.a);
        give(bench, glide.b, sizeof glide.b);
    } else {
        give(bench, glide.next, sizeof glide.next);
        give_number(bench, glide.turn);
        give_number(bench, glide.gain_factor);
    }
}

static void probe_model(workbench *bench, bool derivatives)
{
    model_case given;
    const pumping_conditions *conditions = &given.conditions;
    const pumping_disturbance *disturbance = &given.disturbance;
    take(bench, &given.conditions, sizeof given.conditions);
    take_disturbance(bench, &given.disturbance);
    take(bench, &given.at, sizeof given.at);
    pumping_real start[PUMPING_QP_STATES] = {0}, aim[PUMPING_QP_STATES], next[PUMPING_QP_STATES], rate[PUMPING_MOTIONS];
    pumping_real slope[PUMPING_MOTIONS][PUMPING_CAUSES];
    pumping_stage stage;
    pumping_turning turning;
    spoil(&stage, sizeof stage);
    spoil(slope, sizeof slope);
    memcpy(start, given.at.point, sizeof given.at.point);
    memcpy(aim, given.at.aim, sizeof given.at.aim);
    memcpy(&aim[PUMPING_POINT], given.at.change, sizeof given.at.change);
    memcpy(&stage.command, given.at.command, sizeof given.at.command);
    pumping_model_linearise(conditions, disturbance, start, &stage, next);
    pumping_model_rows(conditions, disturbance, next, aim, given.at.change[0], &stage);
    pumping_model_rates(conditions, disturbance, start, given.at.position, given.at.speed,
        &given.at.settled, rate, slope);
    pumping_model_turning(conditions, disturbance, start, &turning);
    pumping_model_steer_for(conditions, disturbance, given.at.command[0], start);
    if (derivatives) {
        give(bench, stage.a, sizeof stage.a);
        give(bench, stage.b, sizeof stage.b);
        give(bench, stage.gradient, sizeof stage.gradient);
        give(bench, slope, sizeof slope);
    } else {
        give(bench, next, sizeof next);
        give(bench, stage.value, sizeof stage.value);
        give(bench, rate, sizeof rate);
    }
    probe_glide(bench, &given, derivatives);
    if (!derivatives) {
        give(bench, &turning, sizeof turning);
        give_number(bench, start[PUMPING_TURN]);
    }
}

static void probe_path(workbench *bench)
{
    const pumping_path *path = &bench->controller.path;
    const pumping_real phase = take_number(bench);
    pumping_path_spot spot;
    pumping_path_point first[4];
    pumping_path_at(path, phase, &spot);
    pumping_get_path(&bench->controller, first, 4);
    give_number(bench, path->period);
    give_number(bench, pumping_path_heading(path, phase));
    give_number(bench, pumping_path_pace(path, phase) * pumping_path_bend(path, phase));
    give(bench, spot.state, sizeof spot.state);
    for (size_t i = 0; i < sizeof spot.slope / sizeof spot.slope[0]; i++) {
        give_number(bench, spot.slope[i] / PUMPING_TWO_PI);
    }
    give(bench, &first[3], sizeof first[3]);
}

static void probe_nearest(workbench *bench)
{
    const pumping_path *path = &bench->controller.path;
    pumping_real motion[PUMPING_MOTIONS];
    take(bench, motion, sizeof motion);
    give_number(bench, pumping_path_nearest(path, motion));
}

/* The request's guess is taken for the plan. */
static pumping_tracker *start_tracker(workbench *bench)
{
    const pumping_guidance_request *request = &bench->request;
    pumping_controller *controller = &bench->controller;
    take(bench, &bench->request, sizeof bench->request);
    const pumping_conditions conditions = pumping_requested_conditions(request);
    pumping_outlook *ahead = &controller->guidance.start;
    pumping_guidance_load(&controller->guidance, request);
    pumping_model_turning(&conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    controller->tracker.age = 0;
    pumping_tracker_take(&controller->tracker, &controller->guidance, &conditions, take_number(bench));
    return &controller->tracker;
}

static void probe_tuning(workbench *bench)
{
    const pumping_tracker *tracker = start_tracker(bench);
    give_number(bench, bench->request.parameters.gain * tracker->gain);
}

static void probe_tracker(workbench *bench)
{
    pumping_tracker *tracker = start_tracker(bench);
    const pumping_real heading = bench->request.start[PUMPING_HEADING] + take_number(bench);
    for (int i = 0; i < PUMPING_INTERVAL; i++) {
        give_number(bench, bench->request.parameters.gain * pumping_track(tracker, heading));
    }
    give_number(bench, pumping_tracker_heading(tracker));
}

static void probe_predictor(workbench *bench)
{
    pumping_estimator *estimator = &bench->controller.estimator;
    pumping_actuator *actuator = &bench->controller.actuator;
    const pumping_parameters *parameters = &estimator->conditions.parameters;
    take(bench, &estimator->conditions, sizeof estimator->conditions);
    take_disturbance(bench, &estimator->disturbance);
    take(bench, estimator->motion, sizeof estimator->motion);
    pumping_actuator_rest_at(actuator, 0);
    for (int count = (int)take_number(bench); count > 0; count--) {
        actuator->sent = take_number(bench);
        pumping_actuator_move(actuator, parameters->lag);
    }
    pumping_outlook ahead;
    pumping_look_ahead(estimator, actuator, &ahead);
    give(bench, ahead.point, sizeof ahead.point);
    give_number(bench, ahead.disturbance.drift);
    give_number(bench, parameters->gain * pumping_actuator_past(actuator, parameters->delay));
    give_number(bench, parameters->gain * pumping_actuator_goal(actuator, parameters->lag));
}

static void probe_inner_loop(workbench *bench, int block)
{
    (block == PREDICTOR ? probe_predictor : probe_tracker)(bench);
}

static void give_filter(workbench *bench)
{
    const pumping_estimator *estimator = &bench->controller.estimator;
    give(bench, estimator->motion, sizeof estimator->motion);
    give(bench, &estimator->disturbance, offsetof(pumping_disturbance, is_aloft));
    give(bench, &estimator->conditions.parameters, sizeof estimator->conditions.parameters);
    for (int i = 0; i < PUMPING_FILTER_SIZE; i++) {
        give_number(bench, PUMPING_MATH(sqrt)(estimator->covariance[i][i]));
    }
}

/* A stretch of readings along straight lines. Some calls of the cascade may precede it. */
static void probe_filter(workbench *bench)
{
    struct {
        pumping_real is_fresh, adapts, samples, hold;
        pumping_real start[3], slope[3]; /* of theta, phi and the heading */
        pumping_real steering, is_live[2], has_heading, has_moved, is_lost, is_misled, is_parked;
        pumping_real switches, reverses;
    } given;
    pumping_estimator *estimator = &bench->controller.estimator;
    pumping_actuator *actuator = &bench->controller.actuator;
    pumping_disturbance disturbance;
    pumping_parameters parameters;
    pumping_real counts[3] = {0};
    take(bench, &given, sizeof given);
    take_disturbance(bench, &disturbance);
    take(bench, &parameters, sizeof parameters);
    if (given.is_fresh > 0) {
        pumping_estimator_reset(estimator, &parameters, given.adapts > 0);
        pumping_actuator_rest_at(actuator, 0);
    }
    if (given.switches > 0) {
        pumping_estimator_change_model(estimator, &disturbance);
    }
    if (given.reverses > 0) {
        pumping_estimator_reverse(estimator);
    }
    pumping_estimator_park(estimator, given.is_parked > 0);
    estimator->is_misled = given.is_misled > 0;
    actuator->sent = given.steering;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const pumping_real held = (pumping_real)(sample - sample % (int)given.hold);
        const bool is_blind = given.is_live[0] + given.is_live[1] == 0;
        const pumping_readings readings = {
            .angles = {given.start[0] + held * given.slope[0],
                given.start[1] + held * given.slope[1]},
            .heading = given.start[2] + held * given.slope[2],
            .has_angles = given.is_live[0] > 0 && given.is_live[1] > 0,
            .has_heading = given.has_heading > 0,
            .is_live = {given.is_live[0] > 0, given.is_live[1] > 0},
            .has_moved = given.has_moved > 0 && sample == 0,
            .status = given.is_lost > 0 && is_blind ? PUMPING_MEASUREMENT_LOST : PUMPING_OK,
        };
        pumping_actuator_move(actuator, estimator->conditions.parameters.lag);
        counts[0] += (pumping_real)(pumping_estimator_advance(estimator, actuator) != PUMPING_OK);
        pumping_estimator_correct(estimator, &readings);
        counts[1] += (pumping_real)pumping_estimator_has_heading(estimator);
        counts[2] += (pumping_real)pumping_estimator_knows_height(estimator);
    }
    give(bench, counts, sizeof counts);
    give_filter(bench);
}

static void give_estimates(workbench *bench)
{
    const pumping_parameters estimates = pumping_get_parameters(&bench->controller);
    give(bench, &estimates, sizeof estimates);
}

static void correct_history(workbench *bench, pumping_real command_error, pumping_real steering_error)
{
    bench->controller.heading_command -= command_error;
    bench->controller.actuator.sent -= steering_error;
}

static pumping_flight monitor_inputs(
    const pumping_controller *controller, const pumping_readings *readings, pumping_real *up)
{
    const pumping_estimator *estimator = &controller->estimator;
    *up = pumping_safer_way_up(estimator, &controller->actuator);
    return pumping_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
}

static void probe_identifier(workbench *bench)
{
    (void)bench; /* This cascade has no such block. */
}

/* A stretch of samples at one speed. */
static void probe_stall(workbench *bench)
{
    pumping_stall *stall = &bench->controller.stall;
    const pumping_real speed = take_number(bench);
    const bool is_aloft = take_number(bench) > 0;
    int warnings = 0;
    for (int samples = (int)take_number(bench); samples > 0; samples--) {
        warnings += (is_aloft ? pumping_stall_watch_aloft : pumping_stall_watch)(stall, speed) == PUMPING_TOO_SLOW;
    }
    give_number(bench, (pumping_real)warnings);
    give_number(bench, stall->drop);
    give_number(bench, pumping_stall_ease(stall));
}

/* Flies the path's headings through the model, and notes how far that strays from its points. */
static void audit_path(const pumping_controller *controller, pumping_real *gap)
{
    const pumping_path *path = &controller->path;
    pumping_real motion[PUMPING_QP_STATES] = {0};
    memcpy(motion, path->point[0], sizeof path->point[0]);
    for (int index = 1; index <= PUMPING_PATH_POINTS; index++) {
        const pumping_real phase = ((pumping_real)index - PUMPING_REAL(0.5)) / PUMPING_PATH_POINTS;
        pumping_glide glide;
        motion[PUMPING_HEADING] = pumping_path_heading(path, phase);
        pumping_model_glide(&path->conditions, motion, pumping_path_bend(path, phase) / path->period,
            path->period / PUMPING_PATH_POINTS, &glide);
        memcpy(motion, glide.next, sizeof glide.next);
        note_apart(gap, motion, path->point[index % PUMPING_PATH_POINTS]);
    }
}

/* The kite of a closed loop, with the shares of the inputs that it feels. */
static void place_kite(const workbench *bench, const pumping_path_point *kite, pumping_real point[PUMPING_POINT])
{
    memcpy(point, kite, sizeof *kite);
    point[PUMPING_TURN] = 0;
    (void)bench;
}

static void move_kite(
    workbench *bench, const pumping_conditions *truth, pumping_real steering, pumping_path_point *kite)
{
    pumping_real *sent = bench->sent;
    const pumping_real share = PUMPING_SAMPLE_TIME / (PUMPING_SAMPLE_TIME + truth->parameters.lag);
    const pumping_real position =
        delayed(sent, sent[0] + share * (steering - sent[0]), truth->parameters.delay);
    pumping_real motion[PUMPING_POINT];
    pumping_settled settled = {.speed_ratio = 1};
    memcpy(settled.parameter, &truth->parameters, sizeof truth->parameters);
    pumping_real rate[PUMPING_MOTIONS], slope[PUMPING_MOTIONS][PUMPING_CAUSES];
    place_kite(bench, kite, motion);
    pumping_model_rates(truth, &pumping_calm, motion, position, 0, &settled, rate, slope);
    for (int i = 0; i < PUMPING_MOTIONS; i++) {
        motion[i] += PUMPING_SAMPLE_TIME * rate[i];
    }
    memcpy(kite, motion, sizeof *kite);
}
