/* Valgrind's client requests: what the rest of the core sees of them. See docs/client-requests.md. */
#pragma once

#include "engine/seam.h"
#include "requests/state.h"

/* Whether Python answers ASK_REQUEST. Otherwise a request does what it does natively, which is nothing. */
extern bool requests_are_served;

/* Such an instruction must start a block. */
bool is_client_request(uint64_t address);
void requests_translate(const struct instruction *instruction);

void requests_clear(uint64_t low, uint64_t high);

/* The memory has been freed, allocated or made accessible, so no mark on it holds any more. */
static inline void requests_forget(uint64_t address, uint64_t size) {
    if (unlikely(requests_are_used)) requests_clear(address, address + size);
}

/* Its objects go too. */
void requests_forget_mapping(uint64_t address, uint64_t size);

void requests_take_snapshot(void);
void requests_restore_snapshot(void);
