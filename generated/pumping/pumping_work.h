/*
 * One budget for all that a step does, so that hard problems cannot make it miss its deadline.
 *
 * Each piece of work has a price in pumping_model.h: an estimate of its most instructions on a
 * Cortex-M4F. What every step has to do is paid at the start. The rest is done only while it can be
 * afforded, and goes on in the next step. Where `work` is NULL, there is no limit.
 */
#ifndef PUMPING_WORK_H
#define PUMPING_WORK_H

#include "pumping_model.h"

typedef struct {
    int32_t left;
    bool has_deferred; /* Some work was left for the next step. */
    bool is_spent; /* the guidance has had to stop */
} pumping_work;

static inline pumping_work pumping_work_begin(int32_t budget)
{
    return (pumping_work){budget - PUMPING_PRICE_STEP, false, false};
}

/* For work that cannot wait. The work before it has left that much over. */
static inline void pumping_work_spend(pumping_work *work, int32_t price)
{
    if (work != NULL) {
        work->left -= price;
    }
}

/* How many pieces at this price would leave `kept` over. */
static inline int pumping_work_affordable(const pumping_work *work, int32_t price, int32_t kept)
{
    return work == NULL ? INT_MAX : work->left > kept ? (int)((work->left - kept) / price) : 0;
}

/* Pays for as many of the wanted pieces as the budget allows, and returns how many that is. */
static inline int pumping_work_share(pumping_work *work, int wanted, int32_t price, int32_t kept)
{
    const int affordable = pumping_work_affordable(work, price, kept);
    if (affordable < wanted) {
        work->has_deferred = true;
        wanted = affordable;
    }
    pumping_work_spend(work, wanted * price);
    return wanted;
}

static inline void pumping_work_stop(pumping_work *work)
{
    work->is_spent = work->has_deferred = true;
}

static inline bool pumping_work_is_spent(const pumping_work *work)
{
    return work != NULL && work->is_spent;
}

/* Pays for the guidance's next piece, if that leaves `kept` over. One refusal ends its work. */
static inline bool pumping_work_afford(pumping_work *work, int32_t price, int32_t kept)
{
    if (work != NULL && (work->is_spent || work->left - price < kept)) {
        pumping_work_stop(work);
        return false;
    }
    pumping_work_spend(work, price);
    return true;
}

static inline pumping_status pumping_work_status(const pumping_work *work)
{
    return work->has_deferred ? PUMPING_WORK_DEFERRED : PUMPING_OK;
}

#endif
