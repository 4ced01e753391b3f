/* What the hooked functions do with unset values. Call these only if `uninit_is_on`. */
#pragma once

#include "uninit/uninit.h"

/* Reports an unset size or pointer. */
void uninit_check_arguments(const struct call *call);
/* Reports an unset byte among the `size` that the function examines in a buffer that is no string. False if
 * that made a finding. */
bool uninit_check_memory(const struct call *call, const struct buffer_rule *rule, uint64_t size);
/* Likewise for a string, where a character is harmless if it cannot be the terminator. */
bool uninit_check_string(struct user user, uint64_t address, uint64_t size);
/* The host is about to do the call's routine, which writes `size` bytes. False if the guest must. */
bool uninit_follow_routine(const struct call *call, uint64_t size);
/* The host has done a function's work, and returned from it. */
void uninit_follow_return(void);
void uninit_follow_resize(uint64_t block, uint64_t old_size, uint64_t size);
void uninit_follow_free(uint64_t block, uint64_t size);
