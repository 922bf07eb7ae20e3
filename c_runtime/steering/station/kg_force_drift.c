#include "kg_force_drift.h"

void kg_force_drift_judge(kg_force_drift *drift, kg_real read, kg_real expected, kg_real time)
{
    drift->read += time / (KG_MEAN_PULL_TIME + time) * (read - drift->read);
    drift->expected += time / (KG_MEAN_PULL_TIME + time) * (expected - drift->expected);
    const kg_real off = KG_MATH(log)(drift->read / drift->expected) - drift->usual;
    const kg_real allowed =
        kg_max(KG_FORCE_DRIFT, KG_DRIFT_UNUSUAL * KG_MATH(sqrt)(drift->usual_square));
    drift->has_drifted = drift->watched > KG_DRIFT_SETTLING &&
        kg_abs(off) > (drift->has_drifted ? KG_DRIFT_ENDS : 1) * allowed;
    if (!drift->has_drifted) {
        drift->watched = kg_min(drift->watched + time, KG_TRUSTED_MEMORY);
        const kg_real share = time / drift->watched;
        drift->usual += share * off;
        drift->usual_square += share * ((1 - share) * kg_square(off) - drift->usual_square);
    }
}
