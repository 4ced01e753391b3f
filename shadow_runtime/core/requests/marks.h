/* Which bytes the program has forbidden, and which it has opened. */
#pragma once

#include "engine/memory.h"
#include "ranges.h"

/* For generated code. A page that has never held a forbidden byte has a zero, unless it shares its entry. */
enum { MARKED_PAGE_COUNT = 1 << 20 };
extern uint8_t marked_pages[MARKED_PAGE_COUNT];
/* The lowest forbidden address on any stack, or UINT64_MAX. */
extern uint64_t lowest_stack_mark;
/* Each stays true once it is. */
extern bool marks_are_used, stack_marks_are_used;

/* The bounds of the live heap block whose slot holds the address. They are empty if there is none. */
struct range live_block_at(uint64_t address);

/* In the heap, only bytes of the live block that holds `inside` are marked: the rest are errors anyway. */
void marks_forbid(uint64_t low, uint64_t high, uint64_t inside);
void marks_open(uint64_t low, uint64_t high);
/* The memory is as if no request had named it. */
void marks_clear(uint64_t low, uint64_t high);
/* Whether a forbidden address lies in memory that has since become a stack, which is then opened. */
bool marks_open_new_stack(uint64_t address);
/* The frames of the current stack that lie below the address have ended. */
void marks_leave_frames(uint64_t address);

/* The first forbidden address in the range, or `high`. */
uint64_t marks_first_forbidden(uint64_t low, uint64_t high);
/* A bit for each forbidden byte of an access of at most 32 bytes. */
uint32_t marks_forbidden_bits(uint64_t address, int size);
void marks_forget_cache(void);
