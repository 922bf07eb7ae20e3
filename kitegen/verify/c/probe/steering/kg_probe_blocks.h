/* The part of kg_probe.c that is for a controller which plans the steering. */
#include "../kg_predictor.h"

static void probe_window(workbench *bench)
{
    (void)bench; /* This planner goes by the rows alone. */
}

/* As in a guidance request, a wind asks for the model aloft. */
static void take_disturbance(workbench *bench, kg_disturbance *disturbance)
{
    take(bench, disturbance, offsetof(kg_disturbance, is_aloft));
    disturbance->is_aloft = disturbance->aloft_wind > 0;
}

#if KG_HAS_INPUTS
enum { CONTROLS = KG_INPUTS };
#else
enum { CONTROLS = 1 };
#endif

typedef struct {
    kg_conditions conditions;
    kg_disturbance disturbance;
    struct {
        kg_real point[KG_POINT], aim[KG_POINT];
        kg_settled settled;
        kg_real command[CONTROLS], change[CONTROLS], position, speed;
    } at;
} model_case;

#if !KG_HAS_STORED_PATH
static void probe_glide(workbench *bench, const model_case *given, bool derivatives)
{
    kg_glide glide;
    spoil(&glide, sizeof glide);
    kg_model_glide(
        &given->conditions, given->at.point, given->at.command[0], KG_STAGE_TIME, &glide);
    if (derivatives) {
        give(bench, glide.a, sizeof glide.a);
        give(bench, glide.b, sizeof glide.b);
    } else {
        give(bench, glide.next, sizeof glide.next);
        give_number(bench, glide.turn);
        give_number(bench, glide.gain_factor);
    }
}
#endif

#if KG_HAS_GENERAL
static void probe_own_physics(workbench *bench, const model_case *given, bool derivatives)
{
    (void)bench, (void)given, (void)derivatives;
#if KG_HAS_MEASUREMENTS
    kg_real value[KG_MEASUREMENTS], slope[KG_MEASUREMENTS][KG_CAUSES];
    spoil(slope, sizeof slope);
    kg_model_measure(
        &given->conditions, given->at.point, given->at.position, given->at.speed, value, slope);
    give(bench, derivatives ? slope[0] : value, derivatives ? sizeof slope : sizeof value);
#endif
#if !KG_HAS_KINEMATIC
    kg_real unsteered;
    kg_model_unsteered(&given->conditions, &given->disturbance, given->at.point, &unsteered);
    give(bench, &unsteered, derivatives ? 0 : sizeof unsteered);
#endif
#if KG_HAS_INPUTS
    kg_real limits[KG_FURTHER_INPUTS][3];
    kg_model_input_limits(&given->conditions, limits);
    give(bench, limits, derivatives ? 0 : sizeof limits);
#endif
}
#endif

static void probe_model(workbench *bench, bool derivatives)
{
    model_case given;
    const kg_conditions *conditions = &given.conditions;
    const kg_disturbance *disturbance = &given.disturbance;
    take(bench, &given.conditions, sizeof given.conditions);
    take_disturbance(bench, &given.disturbance);
    take(bench, &given.at, sizeof given.at);
    kg_real start[KG_QP_STATES] = {0}, aim[KG_QP_STATES], next[KG_QP_STATES], rate[KG_MOTIONS];
    kg_real slope[KG_MOTIONS][KG_CAUSES];
    kg_stage stage;
    kg_turning turning;
    spoil(&stage, sizeof stage);
    spoil(slope, sizeof slope);
    memcpy(start, given.at.point, sizeof given.at.point);
    memcpy(aim, given.at.aim, sizeof given.at.aim);
    memcpy(&aim[KG_POINT], given.at.change, sizeof given.at.change);
    memcpy(&stage.command, given.at.command, sizeof given.at.command);
    kg_model_linearise(conditions, disturbance, start, &stage, next);
    kg_model_rows(conditions, disturbance, next, aim, given.at.change[0], &stage);
    kg_model_rates(conditions, disturbance, start, given.at.position, given.at.speed,
        &given.at.settled, rate, slope);
    kg_model_turning(conditions, disturbance, start, &turning);
    kg_model_steer_for(conditions, disturbance, given.at.command[0], start);
    if (derivatives) {
#if KG_HAS_INPUTS
        kg_full_stage full = {0};
        kg_stage_unpack(&stage, &full);
        give(bench, &full, sizeof full);
#else
        give(bench, stage.a, sizeof stage.a);
        give(bench, stage.b, sizeof stage.b);
        give(bench, stage.gradient, sizeof stage.gradient);
#endif
        give(bench, slope, sizeof slope);
    } else {
        give(bench, next, sizeof next);
        give(bench, stage.value, sizeof stage.value);
        give(bench, rate, sizeof rate);
    }
#if !KG_HAS_STORED_PATH
    probe_glide(bench, &given, derivatives);
#endif
    if (!derivatives) {
        give(bench, &turning, sizeof turning);
        give_number(bench, start[KG_TURN]);
    }
#if KG_HAS_GENERAL
    probe_own_physics(bench, &given, derivatives);
#endif
}

static void probe_path(workbench *bench)
{
    const kg_path *path = &bench->controller.path;
    const kg_real phase = take_number(bench);
    kg_path_spot spot;
    kg_path_point first[4];
    kg_path_at(path, phase, &spot);
    kg_get_path(&bench->controller, first, 4);
#if KG_HAS_STORED_PATH
    give_number(bench, path->duration);
    give_number(bench, kg_path_pace(&spot));
    give(bench, spot.value, KG_POINT * sizeof spot.value[0]);
    for (int i = 0; i < KG_MOTIONS; i++) { /* A slope has the rounding of the values about it. */
        spot.slope[i] /= kg_max(kg_abs(spot.value[i]), 1);
    }
#else
    give_number(bench, path->period);
    give_number(bench, kg_path_heading(path, phase));
    give_number(bench, kg_path_pace(path, phase) * kg_path_bend(path, phase));
    give(bench, spot.state, sizeof spot.state);
#if KG_HAS_GENERAL
    for (int i = 0; i < KG_STATES; i++) {
        spot.slope[i] /= kg_max(kg_abs(spot.state[i]), 1);
    }
#endif
#endif
    for (size_t i = 0; i < sizeof spot.slope / sizeof spot.slope[0]; i++) {
        give_number(bench, spot.slope[i] / KG_TWO_PI);
    }
    give(bench, &first[3], sizeof first[3]);
}

#if KG_HAS_STORED_PATH
static kg_real point_at(const kg_path *path, kg_real phase)
{
    return KG_MATH(round)(phase * (kg_real)kg_path_stored(path)->points);
}
#endif

#if KG_HAS_PATH_CHOICE
/* The kite stays at one point for a stretch of samples, and then a plan is due. */
static void probe_path_choice(workbench *bench)
{
    struct {
        kg_real is_fresh, samples, order, point[KG_POINT];
        kg_conditions conditions;
    } given;
    kg_controller *controller = &bench->controller;
    kg_path_choice *choice = &controller->choice;
    kg_path *path = &controller->path;
    kg_real *phase = &controller->pursuit.phase;
    take(bench, &given, sizeof given);
    if (given.is_fresh > 0) {
        kg_reset(controller, NULL, true);
    }
    if (given.samples < 1) {
        return;
    }
    for (int sample = 0; sample < (int)given.samples; sample++) {
        kg_path_follow_wind(path, &given.conditions, given.point);
        if (kg_path_choice_obey(choice, (int)given.order, &given.conditions, given.point, path)) {
            *phase = kg_path_choice_join(path, given.point);
        }
    }
    give_number(bench,
        (kg_real)kg_path_choice_improve(choice, &given.conditions, given.point, path, phase));
    kg_path_spot spot;
    kg_path_at(path, *phase, &spot);
    const kg_real found[] = {(kg_real)kg_path_choice_hangs(choice, (int)given.order),
        (kg_real)choice->wanted, (kg_real)path->index, (kg_real)kg_path_choice_shown(path, *phase),
        (kg_real)kg_path_choice_held(choice, path), point_at(path, *phase), choice->level,
        path->centre[0], kg_path_turn_rate(path), kg_path_pace(&spot),
        kg_path_distance(given.point, spot.value)};
    give(bench, found, sizeof found);
    give(bench, spot.value, KG_POINT * sizeof spot.value[0]);
}
#endif

static void probe_nearest(workbench *bench)
{
    const kg_path *path = &bench->controller.path;
#if KG_HAS_STORED_PATH
    kg_real point[KG_POINT];
    take(bench, point, sizeof point);
    give_number(bench, point_at(path, kg_path_nearest(path, point)));
#else
    kg_real motion[KG_MOTIONS];
    take(bench, motion, sizeof motion);
    give_number(bench, kg_path_nearest(path, motion));
#endif
}

/* The request's guess is taken for the plan. */
static kg_tracker *start_tracker(workbench *bench)
{
    const kg_guidance_request *request = &bench->request;
    kg_controller *controller = &bench->controller;
    take(bench, &bench->request, sizeof bench->request);
    const kg_conditions conditions = kg_requested_conditions(request);
    kg_outlook *ahead = &controller->guidance.start;
    kg_guidance_load(&controller->guidance, request);
    kg_model_turning(&conditions, &ahead->disturbance, ahead->point, &ahead->turning);
    controller->tracker.age = 0;
    kg_tracker_take(&controller->tracker, &controller->guidance, &conditions, take_number(bench));
    return &controller->tracker;
}

static void probe_tuning(workbench *bench)
{
    const kg_tracker *tracker = start_tracker(bench);
    give_number(bench, bench->request.parameters.gain * tracker->gain);
}

static void probe_tracker(workbench *bench)
{
    kg_tracker *tracker = start_tracker(bench);
    const kg_real heading = bench->request.start[KG_HEADING] + take_number(bench);
    for (int i = 0; i < KG_INTERVAL; i++) {
        give_number(bench, bench->request.parameters.gain * kg_track(tracker, heading));
    }
    give_number(bench, kg_tracker_heading(tracker));
}

static void probe_predictor(workbench *bench)
{
    kg_estimator *estimator = &bench->controller.estimator;
    kg_actuator *actuator = &bench->controller.actuator;
    const kg_parameters *parameters = &estimator->conditions.parameters;
    take(bench, &estimator->conditions, sizeof estimator->conditions);
    take_disturbance(bench, &estimator->disturbance);
    take(bench, estimator->motion, sizeof estimator->motion);
    kg_actuator_rest_at(actuator, 0);
#if KG_HAS_INPUTS
    kg_inputs_rest(&actuator->inputs, &estimator->conditions);
#endif
    for (int count = (int)take_number(bench); count > 0; count--) {
        actuator->sent = take_number(bench);
        kg_actuator_move(actuator, parameters->lag);
#if KG_HAS_INPUTS
        kg_real wanted[KG_FURTHER_INPUTS];
        kg_output output;
        take(bench, wanted, sizeof wanted);
        kg_inputs_send(&actuator->inputs, &estimator->conditions, wanted, &output);
#endif
    }
    kg_outlook ahead;
    kg_look_ahead(estimator, actuator, &ahead);
    give(bench, ahead.point, sizeof ahead.point);
    give_number(bench, ahead.disturbance.drift);
    give_number(bench, parameters->gain * kg_actuator_past(actuator, parameters->delay));
    give_number(bench, parameters->gain * kg_actuator_goal(actuator, parameters->lag));
}

static void probe_inner_loop(workbench *bench, int block)
{
    (block == PREDICTOR ? probe_predictor : probe_tracker)(bench);
}

static void give_filter(workbench *bench)
{
    const kg_estimator *estimator = &bench->controller.estimator;
    give(bench, estimator->motion, sizeof estimator->motion);
    give(bench, &estimator->disturbance, offsetof(kg_disturbance, is_aloft));
    give(bench, &estimator->conditions.parameters, sizeof estimator->conditions.parameters);
    for (int i = 0; i < KG_FILTER_SIZE; i++) {
        give_number(bench, KG_MATH(sqrt)(estimator->covariance[i][i]));
    }
}

/* A stretch of readings along straight lines. Some calls of the cascade may precede it. */
static void probe_filter(workbench *bench)
{
    struct {
        kg_real is_fresh, adapts, samples, hold;
        kg_real start[3], slope[3]; /* of theta, phi and the heading */
        kg_real steering, is_live[2], has_heading, has_moved, is_lost, is_misled, is_parked;
        kg_real switches, reverses;
#if KG_HAS_LINE_STATE
        kg_real line_length; /* zero for no reading */
#endif
    } given;
    kg_estimator *estimator = &bench->controller.estimator;
    kg_actuator *actuator = &bench->controller.actuator;
    kg_disturbance disturbance;
    kg_parameters parameters;
    kg_real counts[3] = {0};
    take(bench, &given, sizeof given);
    take_disturbance(bench, &disturbance);
    take(bench, &parameters, sizeof parameters);
    if (given.is_fresh > 0) {
        kg_estimator_reset(estimator, &parameters, given.adapts > 0);
        kg_actuator_rest_at(actuator, 0);
#if KG_HAS_INPUTS
        kg_inputs_rest(&actuator->inputs, &estimator->conditions);
#endif
    }
    if (given.switches > 0) {
#if KG_HAS_KINEMATIC
        kg_estimator_change_model(estimator, &disturbance);
#else
        kg_estimator_set_aloft(estimator, disturbance.is_aloft);
#endif
    }
    if (given.reverses > 0) {
        kg_estimator_reverse(estimator);
    }
#if KG_HAS_KINEMATIC
    kg_estimator_park(estimator, given.is_parked > 0);
#endif
    estimator->is_misled = given.is_misled > 0;
    actuator->sent = given.steering;
    for (int sample = 0; sample < (int)given.samples; sample++) {
        const kg_real held = (kg_real)(sample - sample % (int)given.hold);
        const bool is_blind = given.is_live[0] + given.is_live[1] == 0;
        const kg_readings readings = {
            .angles = {given.start[0] + held * given.slope[0],
                given.start[1] + held * given.slope[1]},
            .heading = given.start[2] + held * given.slope[2],
            .has_angles = given.is_live[0] > 0 && given.is_live[1] > 0,
            .has_heading = given.has_heading > 0,
            .is_live = {given.is_live[0] > 0, given.is_live[1] > 0},
#if KG_HAS_LINE_STATE
            .line_length = given.line_length,
            .has_line_length = given.line_length > 0,
#endif
            .has_moved = given.has_moved > 0 && sample == 0,
            .status = given.is_lost > 0 && is_blind ? KG_MEASUREMENT_LOST : KG_OK,
        };
        kg_actuator_move(actuator, estimator->conditions.parameters.lag);
        counts[0] += (kg_real)(kg_estimator_advance(estimator, actuator) != KG_OK);
        kg_estimator_correct(estimator, &readings);
        counts[1] += (kg_real)kg_estimator_has_heading(estimator);
        counts[2] += (kg_real)kg_estimator_knows_height(estimator);
    }
    give(bench, counts, sizeof counts);
    give_filter(bench);
}

static void give_estimates(workbench *bench)
{
    const kg_parameters estimates = kg_get_parameters(&bench->controller);
    give(bench, &estimates, sizeof estimates);
}

static void correct_history(workbench *bench, kg_real command_error, kg_real steering_error)
{
    bench->controller.heading_command -= command_error;
    bench->controller.actuator.sent -= steering_error;
}

static kg_flight monitor_inputs(
    const kg_controller *controller, const kg_readings *readings, kg_real *up)
{
    const kg_estimator *estimator = &controller->estimator;
    *up = kg_safer_way_up(estimator, &controller->actuator);
    return kg_monitor_inputs(estimator, &controller->actuator, &controller->path, readings);
}

static void probe_identifier(workbench *bench)
{
    (void)bench; /* This cascade has no such block. */
}

#if KG_HAS_KINEMATIC
/* A stretch of samples at one speed. */
static void probe_stall(workbench *bench)
{
    kg_stall *stall = &bench->controller.stall;
    const kg_real speed = take_number(bench);
    const bool is_aloft = take_number(bench) > 0;
    int warnings = 0;
    for (int samples = (int)take_number(bench); samples > 0; samples--) {
        warnings += (is_aloft ? kg_stall_watch_aloft : kg_stall_watch)(stall, speed) == KG_TOO_SLOW;
    }
    give_number(bench, (kg_real)warnings);
    give_number(bench, stall->drop);
#if KG_HAS_PUMPING
    give_number(bench, kg_stall_ease(stall));
#else
    give_number(bench, 1);
#endif
}
#endif

#if KG_HAS_STORED_PATH
/* Flies from each stored point with the path's controls, and notes the miss of the next, in rad. */
static void audit_stored(const kg_stored_path *path, kg_real *gap)
{
    const kg_conditions nominal = kg_nominal_conditions(kg_default_parameters());
    const kg_real trim = nominal.parameters.gain * nominal.parameters.trim;
    const kg_real *first = &kg_stored_points[path->first * KG_COLUMNS];
#if KG_HAS_PATH_CHOICE
    if (kg_abs(kg_path_level(&nominal, first) - path->level) > kg_abs(path->level) / 1000) {
        return; /* It was found for other conditions. */
    }
#endif
    for (int index = 0; index < path->points; index++) {
        const kg_real *from = &first[index * KG_COLUMNS];
        const kg_real *to = &first[(index + 1) % path->points * KG_COLUMNS];
        kg_real point[KG_POINT];
        for (int i = 0; i < KG_POINT; i++) {
            point[i] = i < KG_MOTIONS ? from[i] : (from[i] + to[i]) / 2;
        }
        point[KG_HEADING] += (kg_real)(path->turns * index) * KG_TWO_PI / (kg_real)path->points;
        kg_model_move(&nominal, &kg_calm, point[KG_TURN] - trim, from[KG_DURATION], point);
        note(gap, KG_MATH(hypot)(point[0] - to[0], point[1] - to[1]));
    }
}

static void audit_path(const kg_controller *controller, kg_real *gap)
{
    (void)controller;
    for (int index = 0; index < KG_STORED_PATHS; index++) {
        audit_stored(&kg_stored_paths[index], gap);
    }
}
#else
/* Flies the path's headings through the model, and notes how far that strays from its points. */
static void audit_path(const kg_controller *controller, kg_real *gap)
{
    const kg_path *path = &controller->path;
    kg_real motion[KG_QP_STATES] = {0};
    memcpy(motion, path->point[0], sizeof path->point[0]);
    for (int index = 1; index <= KG_PATH_POINTS; index++) {
        const kg_real phase = ((kg_real)index - KG_REAL(0.5)) / KG_PATH_POINTS;
        kg_glide glide;
        motion[KG_HEADING] = kg_path_heading(path, phase);
        kg_model_glide(&path->conditions, motion, kg_path_bend(path, phase) / path->period,
            path->period / KG_PATH_POINTS, &glide);
        memcpy(motion, glide.next, sizeof glide.next);
        note_apart(gap, motion, path->point[index % KG_PATH_POINTS]);
    }
}
#endif

/* The kite of a closed loop, with the shares of the inputs that it feels. */
static void place_kite(const workbench *bench, const kg_path_point *kite, kg_real point[KG_POINT])
{
    memcpy(point, kite, sizeof *kite);
    point[KG_TURN] = 0;
#if KG_HAS_INPUTS
    for (int j = 0; j < KG_FURTHER_INPUTS; j++) {
        const kg_real felt = bench->sent_inputs[j][kg_input_delay[j]];
        point[KG_FIRST_INPUT + j] = (felt - kg_input_nominal[j]) / kg_input_scale[j];
    }
#else
    (void)bench;
#endif
}

static void move_kite(
    workbench *bench, const kg_conditions *truth, kg_real steering, kg_path_point *kite)
{
    kg_real *sent = bench->sent;
    const kg_real share = KG_SAMPLE_TIME / (KG_SAMPLE_TIME + truth->parameters.lag);
    const kg_real position =
        delayed(sent, sent[0] + share * (steering - sent[0]), truth->parameters.delay);
#if KG_HAS_MEASUREMENTS
    bench->felt_position = position;
#endif
    kg_real motion[KG_POINT];
    kg_settled settled = {.speed_ratio = 1};
    memcpy(settled.parameter, &truth->parameters, sizeof truth->parameters);
    kg_real rate[KG_MOTIONS], slope[KG_MOTIONS][KG_CAUSES];
    place_kite(bench, kite, motion);
    kg_model_rates(truth, &kg_calm, motion, position, 0, &settled, rate, slope);
    for (int i = 0; i < KG_MOTIONS; i++) {
        motion[i] += KG_SAMPLE_TIME * rate[i];
    }
    memcpy(kite, motion, sizeof *kite);
}
