/* The choice between the plants, and what they all report. */
#include "kg_sim_math.h"
#include "kg_sim_models.h"

static const struct {
    kg_sim_start *start;
    kg_sim_fly *fly;
    bool has_fixed_step;
} MODELS[] = {
    [KG_SIM_POINT_MASS] = {kg_sim_point_mass_start, kg_sim_point_mass_fly, false},
    [KG_SIM_KINEMATIC] = {kg_sim_kinematic_start, kg_sim_kinematic_fly, false},
    [KG_SIM_TOWING] = {kg_sim_towing_start, kg_sim_towing_fly, true},
    [KG_SIM_V3] = {kg_sim_v3_start, kg_sim_v3_fly, true},
    [KG_SIM_FOUR_POINT] = {kg_sim_four_point_start, kg_sim_four_point_fly, true},
    [KG_SIM_AP2] = {kg_sim_ap2_start, kg_sim_ap2_fly, true},
    [KG_SIM_SHORT_LINE] = {kg_sim_short_line_start, kg_sim_short_line_fly, true},
    [KG_SIM_TWO_LINE] = {kg_sim_two_line_start, kg_sim_two_line_fly, true},
    [KG_SIM_SPEC] = {kg_sim_spec_start, kg_sim_spec_fly, false},
};

void kg_sim_observe(kg_sim_truth *truth, vector position, vector velocity, vector nose)
{
    const frame axes = locate(truth, position, velocity);
    truth->nose = atan2(dot(nose, axes.side), dot(nose, axes.up));
}

void kg_sim_plant_start(kg_sim_plant *plant, const kg_sim_world *world)
{
    plant->truth.nose = plant->truth.heading;
    plant->truth.distance = plant->truth.paid_out = NAN;
    if (plant->model != KG_SIM_EXTERNAL) {
        MODELS[plant->model].start(plant, world);
    }
}

void kg_sim_plant_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration)
{
    if (plant->model == KG_SIM_EXTERNAL) {
        return;
    }
    kg_sim_truth *truth = &plant->truth;
    const int steps =
        MODELS[plant->model].has_fixed_step ? steps_in(duration, KG_SIM_FIXED_STEP) : 1;
    for (int i = 0; i < steps && truth->fate == KG_SIM_FLYING; i++) {
        MODELS[plant->model].fly(plant, world, duration / steps);
    }
    if (truth->fate == KG_SIM_FLYING && !isfinite(truth->speed)) {
        truth->fate = KG_SIM_DIVERGED;
    } else if (truth->fate == KG_SIM_FLYING && !(truth->theta > 0)) {
        truth->fate = KG_SIM_GROUNDED;
    }
}
