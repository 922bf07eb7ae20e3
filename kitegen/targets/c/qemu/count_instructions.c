/*
 * A plugin for QEMU's user mode, which has no -icount. It answers a system call that Linux does not
 * have by noting how many instructions have run. See kg_stopwatch.h.
 */
#include "qemu_plugin.h"

enum { MARK_CALL = 0x4b47 };

static uint64_t executed;
static FILE *marks;

#if PLUGIN_VERSION == 1 /* Adding in line is faster, but that call has changed since. */
enum { ADD = 0 };
void qemu_plugin_register_vcpu_tb_exec_inline(struct qemu_plugin_tb *, int, void *, uint64_t);

static void watch_block(uint64_t id, struct qemu_plugin_tb *block)
{
    (void)id;
    qemu_plugin_register_vcpu_tb_exec_inline(block, ADD, &executed, qemu_plugin_tb_n_insns(block));
}
#else
static void count(unsigned processor, void *instructions)
{
    (void)processor;
    executed += (uintptr_t)instructions;
}

static void watch_block(uint64_t id, struct qemu_plugin_tb *block)
{
    (void)id;
    void *instructions = (void *)(uintptr_t)qemu_plugin_tb_n_insns(block);
    qemu_plugin_register_vcpu_tb_exec_cb(block, count, NO_REGISTERS, instructions);
}
#endif

static void watch_call(uint64_t id, unsigned processor, int64_t number, uint64_t a, uint64_t b,
    uint64_t c, uint64_t d, uint64_t e, uint64_t f, uint64_t g, uint64_t h)
{
    (void)id, (void)processor, (void)a, (void)b, (void)c;
    (void)d, (void)e, (void)f, (void)g, (void)h;
    if (number == MARK_CALL) {
        fprintf(marks, "%" PRIu64 "\n", executed);
        fflush(marks);
    }
}

int qemu_plugin_install(uint64_t id, const qemu_information *qemu, int argc, char **argv)
{
    (void)argv;
    if (!is_to_run(qemu, argc)) {
        return 1;
    }
    marks = fopen("marks.txt", "w");
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch_block);
    qemu_plugin_register_vcpu_syscall_cb(id, watch_call);
    return marks == NULL;
}
