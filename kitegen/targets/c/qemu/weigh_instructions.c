/*
 * A plugin for QEMU that sums the costs of the instructions in each call from one function to
 * another.
 *
 * costs.txt holds the callee's address, the least and the most that a branch adds if it is taken,
 * the caller's first and last address, and the number of instructions. For each, in order, follow
 * its address and its least and most cost. cycles.txt gets the two sums of each call.
 */
#include <stdlib.h>

#include "qemu_plugin.h"

typedef struct {
    uint64_t address, least, most;
} instruction;

/* What QEMU runs in one go. It ends at a branch, if not before. */
typedef struct {
    uint64_t start, next; /* addresses: its own, and that of the instruction after it */
    uint64_t least, most;
} block;

static instruction *program, entry; /* `entry` holds the cost of a branch too. */
static uint64_t caller[2];
static size_t length;
static FILE *sums;

static void weigh(unsigned processor, void *running)
{
    static uint64_t expected, return_address, least, most;
    const block *now = running;
    (void)processor;
    if (return_address != 0) {
        if (now->start != expected || now->start == return_address) {
            least += entry.least;
            most += entry.most;
        }
        if (now->start == return_address) {
            fprintf(sums, "%" PRIu64 " %" PRIu64 "\n", least, most);
            fflush(sums);
            return_address = 0;
        }
    } else if (now->start == entry.address && expected > caller[0] && expected <= caller[1]) {
        return_address = expected;
        least = most = 0;
    }
    least += now->least;
    most += now->most;
    expected = now->next;
}

static int by_address(const void *address, const void *known)
{
    const uint64_t a = *(const uint64_t *)address, b = ((const instruction *)known)->address;
    return (a > b) - (a < b);
}

static void watch_block(uint64_t id, struct qemu_plugin_tb *translated)
{
    (void)id;
    block *watched = calloc(1, sizeof *watched); /* It is needed for as long as QEMU runs. */
    if (watched == NULL) {
        abort();
    }
    watched->start = qemu_plugin_tb_vaddr(translated);
    const instruction *at = bsearch(&watched->start, program, length, sizeof *program, by_address);
    for (size_t left = qemu_plugin_tb_n_insns(translated); at && left && at->address; left--) {
        watched->least += at->least;
        watched->most += at->most;
        watched->next = (++at)->address;
    }
    qemu_plugin_register_vcpu_tb_exec_cb(translated, weigh, NO_REGISTERS, watched);
}

static bool read_instruction(FILE *file, instruction *read)
{
    return fscanf(file, "%" SCNu64 " %" SCNu64 " %" SCNu64, &read->address, &read->least,
               &read->most) == 3;
}

static bool read_costs(void)
{
    FILE *file = fopen("costs.txt", "r");
    if (file == NULL) {
        return false;
    }
    bool is_whole = read_instruction(file, &entry) &&
        fscanf(file, "%" SCNu64 " %" SCNu64 " %zu", &caller[0], &caller[1], &length) == 3;
    program = calloc(length + 1, sizeof *program); /* The last stays zero, and marks the end. */
    for (size_t i = 0; is_whole && i < length; i++) {
        is_whole = program != NULL && read_instruction(file, &program[i]);
    }
    fclose(file);
    return is_whole;
}

int qemu_plugin_install(uint64_t id, const qemu_information *qemu, int argc, char **argv)
{
    (void)argv;
    if (!is_to_run(qemu, argc) || !read_costs()) {
        return 1;
    }
    sums = fopen("cycles.txt", "w");
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch_block);
    return sums == NULL;
}
