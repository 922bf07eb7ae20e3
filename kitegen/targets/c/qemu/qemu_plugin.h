/*
 * What our plugins use of QEMU, in versions 1 to 6 of its interface. Distributions do not all ship
 * its header. From version 7 the callbacks lose their first argument, the plugin's id, and gain a
 * last one.
 */
#ifndef KG_QEMU_PLUGIN_H
#define KG_QEMU_PLUGIN_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum { NO_REGISTERS = 0 };

enum { NEWEST_VERSION = 6 };

/* How QEMU's qemu_info_t begins. */
typedef struct {
    const char *target_name; /* cppcheck-suppress unusedStructMember */
    int oldest_version, version; /* cppcheck-suppress unusedStructMember */
} qemu_information;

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

/*
 * With an argument, the plugin is only loaded to see whether it fits. A QEMU may accept an old
 * version and still call back in its own, so that is what counts.
 */
static bool is_to_run(const qemu_information *qemu, int argc)
{
    const bool fits = qemu->version <= NEWEST_VERSION;
    if (argc > 0) {
        puts(fits ? "plugin loaded" : "QEMU is too new");
        fflush(stdout);
    }
    return fits && argc == 0;
}

#endif
