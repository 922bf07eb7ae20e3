/* What our plugins use of QEMU. Distributions do not all ship its header. */
#ifndef KG_QEMU_PLUGIN_H
#define KG_QEMU_PLUGIN_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum { NO_REGISTERS = 0 };

struct qemu_plugin_tb;
typedef void (*on_translation)(uint64_t, struct qemu_plugin_tb *);
typedef void (*on_execution)(unsigned, void *);
typedef void (*on_system_call)(uint64_t, unsigned, int64_t, uint64_t, uint64_t, uint64_t, uint64_t,
    uint64_t, uint64_t, uint64_t, uint64_t);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, on_translation);
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_plugin_tb *, on_execution, int, void *);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t, on_system_call);
size_t qemu_plugin_tb_n_insns(const struct qemu_plugin_tb *);
uint64_t qemu_plugin_tb_vaddr(const struct qemu_plugin_tb *);

int qemu_plugin_version = PLUGIN_VERSION;

/* With an argument, the plugin is only loaded to see whether QEMU accepts its version. */
static bool is_on_trial(int argc)
{
    if (argc > 0) {
        puts("plugin loaded");
        fflush(stdout);
    }
    return argc > 0;
}

#endif
