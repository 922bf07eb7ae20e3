/*
 * One budget for all that a step does, so that hard problems cannot make it miss its deadline.
 *
 * Each piece of work has a price in kg_model.h: an estimate of its most instructions on a
 * Cortex-M4F. What every step has to do is paid at the start. The rest is done only while it can be
 * afforded, and goes on in the next step. Where `work` is NULL, there is no limit.
 */
#ifndef KG_WORK_H
#define KG_WORK_H

#include "kg_model.h"

typedef struct {
    int32_t left;
    bool has_deferred; /* Some work was left for the next step. */
    bool is_spent; /* the guidance has had to stop */
} kg_work;

static inline kg_work kg_work_begin(int32_t budget)
{
    return (kg_work){budget - KG_PRICE_STEP, false, false};
}

/* For work that cannot wait. The work before it has left that much over. */
static inline void kg_work_spend(kg_work *work, int32_t price)
{
    if (work != NULL) {
        work->left -= price;
    }
}

/* How many pieces at this price would leave `kept` over. */
static inline int kg_work_affordable(const kg_work *work, int32_t price, int32_t kept)
{
    return work == NULL ? INT_MAX : work->left > kept ? (int)((work->left - kept) / price) : 0;
}

/* Pays for as many of the wanted pieces as the budget allows, and returns how many that is. */
static inline int kg_work_share(kg_work *work, int wanted, int32_t price, int32_t kept)
{
    const int affordable = kg_work_affordable(work, price, kept);
    if (affordable < wanted) {
        work->has_deferred = true;
        wanted = affordable;
    }
    kg_work_spend(work, wanted * price);
    return wanted;
}

static inline void kg_work_stop(kg_work *work)
{
    work->is_spent = work->has_deferred = true;
}

static inline bool kg_work_is_spent(const kg_work *work)
{
    return work != NULL && work->is_spent;
}

/* Pays for the guidance's next piece, if that leaves `kept` over. One refusal ends its work. */
static inline bool kg_work_afford(kg_work *work, int32_t price, int32_t kept)
{
    if (work != NULL && (work->is_spent || work->left - price < kept)) {
        kg_work_stop(work);
        return false;
    }
    kg_work_spend(work, price);
    return true;
}

static inline kg_status kg_work_status(const kg_work *work)
{
    return work->has_deferred ? KG_WORK_DEFERRED : KG_OK;
}

#endif
