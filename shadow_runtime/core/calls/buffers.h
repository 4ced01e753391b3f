/* Checks the buffers that library functions and system calls are given. */
#pragma once

#include "calls/hooks.h"

enum { NO_LIMIT = -1 };

/* Who uses a buffer. The members are those of a suspect. */
struct user {
    uint64_t pc, here, name;
};

static inline struct user user_of(const struct call *call) {
    return (struct user){call->hook->address, 0, call->hook->name};
}

/* `view` is TYPE_BUFFER or TYPE_STRING, or UNTYPED for the whole object. False if that made a finding. */
bool buffer_check(struct user user, uint64_t address, uint64_t size, bool is_write, uint32_t view);

/* In bytes, with the terminator unless `limit` characters come first. An unreadable byte counts as one. */
uint64_t string_extent(uint64_t address, uint64_t limit, int unit);

/* The arguments of printf and scanf. `converted` is scanf's result. */
bool format_check_print(const struct call *call, const struct buffer_rule *rule);
bool format_check_scan(const struct call *call, const struct buffer_rule *rule, int converted);

/* False if the guest must do it itself, as when it would fault. */
bool routine_run(const struct call *call, uint64_t size);
