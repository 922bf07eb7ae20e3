/* A figure, as it would be at another place and size, without planning it again. */
#ifndef KG_SHIFTED_H
#define KG_SHIFTED_H

#include "kg_path.h"

/* The rows at one of its points. */
void kg_shifted_rows(
    const kg_path *path, int index, const kg_real centre[2], kg_real scale, kg_stage *stage);

#endif
