/* Each plant's two calls, as kg_sim_plant_start and kg_sim_plant_fly describe them. */
#ifndef KG_SIM_MODELS_H
#define KG_SIM_MODELS_H

#include "kg_sim.h"

typedef void kg_sim_start(kg_sim_plant *plant, const kg_sim_world *world);
typedef void kg_sim_fly(kg_sim_plant *plant, const kg_sim_world *world, double duration);

kg_sim_start kg_sim_point_mass_start, kg_sim_kinematic_start, kg_sim_spec_start;
kg_sim_fly kg_sim_point_mass_fly, kg_sim_kinematic_fly, kg_sim_spec_fly;

/* These take one step of their integration in each call, of this length at most. */
#define KG_SIM_FIXED_STEP 0.01 /* s */
kg_sim_start kg_sim_towing_start, kg_sim_v3_start, kg_sim_four_point_start;
kg_sim_fly kg_sim_towing_fly, kg_sim_v3_fly, kg_sim_four_point_fly;
kg_sim_start kg_sim_ap2_start, kg_sim_short_line_start, kg_sim_two_line_start;
kg_sim_fly kg_sim_ap2_fly, kg_sim_short_line_fly, kg_sim_two_line_fly;

#endif
