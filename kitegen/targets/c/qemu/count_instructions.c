/*
 * A plugin for QEMU's user mode, which has no -icount. It answers a system call that Linux does not
 * have by noting how many instructions have run. See kg_stopwatch.h.
 */
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>

enum { MARK_CALL = 0x4b47, NO_REGISTERS = 0 };

/* Distributions do not all ship QEMU's header, so the calls used are declared here. */
struct qemu_plugin_tb;
typedef void (*on_translation)(uint64_t, struct qemu_plugin_tb *);
typedef void (*on_execution)(unsigned, void *);
typedef void (*on_system_call)(uint64_t, unsigned, int64_t, uint64_t, uint64_t, uint64_t, uint64_t,
    uint64_t, uint64_t, uint64_t, uint64_t);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, on_translation);
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, on_execution, int, void *);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t, on_system_call);
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);

int qemu_plugin_version = PLUGIN_VERSION;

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

int qemu_plugin_install(uint64_t id, const void *information, int argc, char **argv)
{
    (void)information, (void)argv;
    if (argc > 0) { /* Only a trial of whether QEMU accepts this version. */
        puts("plugin loaded");
        fflush(stdout);
        return 1;
    }
    marks = fopen("marks.txt", "w");
    qemu_plugin_register_vcpu_tb_trans_cb(id, watch_block);
    qemu_plugin_register_vcpu_syscall_cb(id, watch_call);
    return marks == NULL;
}
