#include "kg_force_model.h"

static void follow_figure(kg_force_model *model)
{
    /* The first part of the mean still holds the dive, so only a settled one counts. */
    model->figure_time =
        kg_min(model->figure_time + KG_SAMPLE_TIME, 2 * KG_FIGURE_COEFFICIENT_TIME);
    const kg_real time = kg_min(model->figure_time, KG_FIGURE_COEFFICIENT_TIME);
    model->on_figure += KG_SAMPLE_TIME / time * (model->coefficient - model->on_figure);
    model->is_depowering = model->learnt_time > 0;
    if (model->figure_time < KG_FIGURE_COEFFICIENT_TIME + KG_SAMPLE_TIME / 2) {
        return;
    }
    const kg_real lack = model->powered - model->on_figure;
    const kg_real share = model->stays_depowered ? KG_JAMMED_SHARE : 1 - KG_JAMMED_SHARE;
    model->stays_depowered = model->effect > 0 && lack > share * model->effect;
    if (!model->stays_depowered) {
        model->learnt_time = kg_min(model->learnt_time + KG_SAMPLE_TIME, KG_POWERED_MEMORY);
        model->powered -= KG_SAMPLE_TIME / model->learnt_time * lack;
    }
}

static void judge_depower(kg_force_model *model)
{
    const kg_real effect = model->powered - model->coefficient;
    model->stays_powered = model->effect > 0 &&
        effect < kg_min(KG_JAMMED_SHARE * model->effect, model->effect - KG_LEAST_DEPOWER_EFFECT);
    if (!kg_force_model_is_jammed(model)) {
        /* Small effects count too, or one that a gust has enlarged would set the standard. */
        const kg_real usual = model->effect > 0 ? (model->effect + effect) / 2 : effect;
        model->effect = usual > KG_LEAST_DEPOWER_EFFECT ? usual : 0;
    }
}

void kg_force_model_learn(
    kg_force_model *model, kg_real force, kg_real airspeed, kg_real depower, bool is_on_figure)
{
    const kg_real coefficient = KG_MATH(log)(force / kg_square(airspeed));
    kg_low_pass(&model->coefficient, coefficient, KG_COEFFICIENT_TIME);
    if (is_on_figure && depower == 0) {
        follow_figure(model);
        return;
    }
    model->figure_time = 0;
    if (model->is_depowering && depower >= KG_DEPOWERED) {
        judge_depower(model);
    }
    /* The airspeed of a kite that hangs is too uncertain, so only a depower made at speed counts.
     */
    model->is_depowering =
        model->is_depowering && depower < KG_DEPOWERED && airspeed > KG_TELLING_AIRSPEED;
}

kg_real kg_force_model_predict(const kg_force_model *model, kg_real airspeed, kg_real depower)
{
    const kg_real effect = model->stays_powered ? 0 : model->effect * depower;
    return model->learnt_time > 0 ? KG_MATH(exp)(model->powered - effect) * kg_square(airspeed) : 0;
}
