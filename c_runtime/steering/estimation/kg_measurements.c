#include "kg_measurements.h"

enum { FIRST = KG_READINGS - KG_MEASUREMENTS }; /* among the readings */

/*
 * A slow sensor's value is often passed on until the next one comes, and such repeats are no news.
 * One that outlasts that, of a sensor without noise, says that the quantity stays as it is.
 */
static bool is_stale(const kg_stuck_sensor *stuck)
{
    const bool has_lasted =
        stuck->run > 2 * kg_stuck_sensor_hold(stuck) || stuck->run > KG_MAX_DROPOUT;
    return stuck->run > 0 && (!has_lasted || stuck->noise_score > KG_NOISY_ABOVE);
}

static kg_flags screen_measurement(kg_measurement *measurement, int i, kg_real value, bool is_given)
{
    const bool is_in_range =
        is_given && value >= kg_measurement_lower[i] && value <= kg_measurement_upper[i];
    const bool is_stuck = is_in_range && kg_stuck_sensor_is_stuck_at(&measurement->stuck, value);
    /* While it goes unseen, it may move by one more jump in each second. */
    const kg_reading reading = {{value, 0}, is_in_range && !is_stuck, kg_measurement_wraps[i] != 0,
        kg_measurement_jump[i], kg_measurement_jump[i], 5 * kg_measurement_noise[i]};
    const kg_flags status = kg_gate_status(kg_gate_pass(&measurement->gate, &reading));
    return is_given ? status | (is_stuck ? KG_MEASUREMENT_FROZEN : KG_OK) : KG_OK;
}

/*
 * A wrong reading can be taken up whole by a state, as a wrong force is by the wind. It then shows
 * only in that the kite does not fly at the model's speed.
 */
static bool is_model_misled(const kg_estimator *estimator)
{
    /* A gross error does not wait for the mean. */
    const kg_real at_once = kg_abs(estimator->disturbance.speed_ratio - 1) / 2;
    return kg_max(kg_abs(estimator->settled.speed_ratio - 1), at_once) >
        kg_max(KG_SPEED_SURPRISE, KG_SPEED_SURPRISE_NOISES * KG_SPEED_NOISE);
}

typedef enum { KG_USE_IT, KG_PASS_IT_OVER, KG_IT_STEPS, KG_IT_FAILS } judgement;

/* Of a reading whose surprise is `square` variances. */
static judgement judge_surprise(
    kg_measurement *measurement, kg_real square, bool is_outlier, bool is_misled)
{
    const kg_real most = kg_square(KG_OUTLIER);
    const bool is_slow = measurement->age > kg_samples(KG_SURPRISE_SHARE * KG_SURPRISE_TIME);
    const kg_real share =
        is_slow ? KG_SURPRISE_SHARE : (kg_real)measurement->age * KG_SAMPLE_TIME / KG_SURPRISE_TIME;
    const bool was_at_fault = measurement->is_at_fault, was_outlier = measurement->was_outlier;
    measurement->surprise +=
        share * ((is_misled ? most : kg_min(square, most)) - measurement->surprise);
    measurement->is_at_fault =
        measurement->surprise > kg_square(was_at_fault ? KG_AGREES_AGAIN : KG_LASTING_SURPRISE);
    measurement->was_outlier = is_outlier;
    measurement->age = 0;
    if (measurement->probation > kg_samples(KG_PROBATION) && square < kg_square(KG_AGREES_AGAIN)) {
        measurement->probation = 0;
    }
    if (measurement->is_at_fault) {
        return was_at_fault ? KG_PASS_IT_OVER : KG_IT_FAILS;
    }
    /* A slow sensor's next reading is too far off to wait for. */
    if (measurement->probation == 0 && measurement->was_outlier && (was_outlier || is_slow)) {
        measurement->probation = 1;
        return KG_IT_STEPS;
    }
    return measurement->probation > 0 || measurement->was_outlier ? KG_PASS_IT_OVER : KG_USE_IT;
}

/* `variance` is that of the surprise, if the model is right. */
static judgement judge(
    kg_measurement *measurement, kg_real surprise, kg_real variance, bool is_misled)
{
    const kg_real square = kg_square(surprise) / variance;
    return judge_surprise(measurement, square, square > kg_square(KG_OUTLIER), is_misled);
}

#if KG_HAS_STATION
/*
 * A model's force is off by a share of itself, which is no fault of the load cell. A reading that
 * has collapsed is a dead one's or a slack line's, and the model holds for neither.
 */
static judgement judge_force(kg_measurement *measurement, kg_real surprise, kg_real variance,
    bool is_misled, kg_real expected)
{
    const kg_real lasting = variance + kg_square(KG_FORCE_MODEL_ERROR * expected);
    const kg_real sudden = variance + kg_square(KG_FORCE_STEP_ERROR * expected);
    const judgement verdict = judge_surprise(measurement, kg_square(surprise) / lasting,
        kg_square(surprise) > kg_square(KG_OUTLIER) * sudden, is_misled);
    const bool has_collapsed = expected + surprise < KG_IMPLAUSIBLE_FORCE * expected;
    return verdict == KG_USE_IT && has_collapsed ? KG_PASS_IT_OVER : verdict;
}
#endif

static kg_flags observe_news(kg_measurement measurements[KG_MEASUREMENTS],
    const kg_real read[KG_MEASUREMENTS], const bool is_news[KG_MEASUREMENTS],
    kg_estimator *estimator, const kg_actuator *actuator)
{
    const kg_real delay = estimator->conditions.parameters.delay;
    kg_real point[KG_POINT], expected[KG_MEASUREMENTS], slope[KG_MEASUREMENTS][KG_CAUSES];
    kg_estimator_point(estimator, actuator, point);
    kg_model_measure(&estimator->conditions, point, kg_actuator_past(actuator, delay),
        kg_actuator_past_rate(actuator, delay), expected, slope);

    kg_observation seen[KG_MEASUREMENTS];
    kg_flags status = KG_OK;
    int count = 0;
    bool has_new_fault = false;
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        if (!is_news[i]) {
            continue;
        }
        const kg_real off = read[i] - expected[i];
        const kg_real surprise = kg_measurement_wraps[i] ? kg_unwrap(off, 0) : off;
        const kg_real doubt = kg_estimator_variance(estimator, slope[i]);
        const kg_real noise = kg_square(kg_measurement_noise[i]) +
            KG_UNDERWEIGHTING * kg_estimator_gross_variance(estimator, slope[i]);
        if (!kg_is_finite(expected[i]) || !kg_is_finite(doubt)) {
            status = KG_MODEL_FAILED;
            continue;
        }
        const bool is_misled = is_model_misled(estimator);
#if KG_HAS_STATION
        const judgement verdict = i == KG_FORCE
            ? judge_force(&measurements[i], surprise, doubt + noise, is_misled, expected[i])
            : judge(&measurements[i], surprise, doubt + noise, is_misled);
#else
        const judgement verdict = judge(&measurements[i], surprise, doubt + noise, is_misled);
#endif
        if (verdict == KG_USE_IT) {
            seen[count++] = (kg_observation){slope[i], surprise, noise};
        } else if (verdict == KG_IT_STEPS) {
            kg_estimator_allow_step(estimator, slope[i], surprise);
        }
        /* One that never got past its probation has taught the filter nothing. */
        has_new_fault = has_new_fault || (verdict == KG_IT_FAILS && measurements[i].probation == 0);
    }
    if (count > 0) {
        kg_estimator_observe(estimator, seen, count);
    }
    if (has_new_fault && kg_estimator_has_heading(estimator)) {
        kg_estimator_reopen(estimator);
    }
    return status;
}

kg_flags kg_measurements_take(kg_measurement measurements[KG_MEASUREMENTS], const kg_input *input,
    kg_estimator *estimator, const kg_actuator *actuator)
{
    kg_real value[KG_READINGS];
    bool is_given[KG_READINGS], is_news[KG_MEASUREMENTS], has_news = false;
    kg_flags status = KG_OK;
    kg_input_signals(input, value, is_given);
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        kg_measurement *measurement = &measurements[i];
        status |= screen_measurement(measurement, i, value[FIRST + i], is_given[FIRST + i]);
        measurement->age += measurement->age < KG_LONGEST_COUNT;
        measurement->probation +=
            measurement->probation > 0 && measurement->probation < KG_LONGEST_COUNT;
        is_news[i] = measurement->gate.age == 0 && !is_stale(&measurement->stuck);
#if KG_HAS_STATION
        is_news[i] = is_news[i] && !measurement->is_withheld;
#endif
        has_news = has_news || is_news[i];
    }
    /* The spec's expressions say nothing of the plain model aloft. */
    if (has_news && kg_estimator_has_heading(estimator) &&
        !kg_estimator_uses_aloft_model(estimator)) {
        status |= observe_news(measurements, &value[FIRST], is_news, estimator, actuator);
    }
    for (int i = 0; i < KG_MEASUREMENTS; i++) {
        status |= measurements[i].is_at_fault ? KG_MEASUREMENT_SURPRISE : KG_OK;
    }
    return status;
}
