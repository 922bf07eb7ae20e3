#include "pumping_force_model.h"

static void follow_figure(pumping_force_model *model)
{
    /* The first part of the mean still holds the dive, so only a settled one counts. */
    model->figure_time =
        pumping_min(model->figure_time + PUMPING_SAMPLE_TIME, 2 * PUMPING_FIGURE_COEFFICIENT_TIME);
    const pumping_real time = pumping_min(model->figure_time, PUMPING_FIGURE_COEFFICIENT_TIME);
    model->on_figure += PUMPING_SAMPLE_TIME / time * (model->coefficient - model->on_figure);
    model->is_depowering = model->learnt_time > 0;
    if (model->figure_time < PUMPING_FIGURE_COEFFICIENT_TIME + PUMPING_SAMPLE_TIME / 2) {
        return;
    }
    const pumping_real lack = model->powered - model->on_figure;
    const pumping_real share = model->stays_depowered ? PUMPING_JAMMED_SHARE : 1 - PUMPING_JAMMED_SHARE;
    model->stays_depowered = model->effect > 0 && lack > share * model->effect;
    if (!model->stays_depowered) {
        model->learnt_time = pumping_min(model->learnt_time + PUMPING_SAMPLE_TIME, PUMPING_POWERED_MEMORY);
        model->powered -= PUMPING_SAMPLE_TIME / model->learnt_time * lack;
    }
}

static void judge_depower(pumping_force_model *model)
{
    const pumping_real effect = model->powered - model->coefficient;
    model->stays_powered = model->effect > 0 &&
        effect < pumping_min(PUMPING_JAMMED_SHARE * model->effect, model->effect - PUMPING_LEAST_DEPOWER_EFFECT);
    if (!pumping_force_model_is_jammed(model)) {
        /* Small effects count too, or one that a gust has enlarged would set the standard. */
        const pumping_real usual = model->effect > 0 ? (model->effect + effect) / 2 : effect;
        model->effect = usual > PUMPING_LEAST_DEPOWER_EFFECT ? usual : 0;
    }
}

void pumping_force_model_learn(
    pumping_force_model *model, pumping_real force, pumping_real airspeed, pumping_real depower, bool is_on_figure)
{
    const pumping_real coefficient = PUMPING_MATH(log)(force / pumping_square(airspeed));
    pumping_low_pass(&model->coefficient, coefficient, PUMPING_COEFFICIENT_TIME);
    if (is_on_figure && depower == 0) {
        follow_figure(model);
        return;
    }
    model->figure_time = 0;
    if (model->is_depowering && depower >= PUMPING_DEPOWERED) {
        judge_depower(model);
    }
    /* The airspeed of a kite that hangs is too uncertain, so only a depower made at speed counts.
     */
    model->is_depowering =
        model->is_depowering && depower < PUMPING_DEPOWERED && airspeed > PUMPING_TELLING_AIRSPEED;
}

pumping_real pumping_force_model_predict(const pumping_force_model *model, pumping_real airspeed, pumping_real depower)
{
    const pumping_real effect = model->stays_powered ? 0 : model->effect * depower;
    return model->learnt_time > 0 ? PUMPING_MATH(exp)(model->powered - effect) * pumping_square(airspeed) : 0;
}
