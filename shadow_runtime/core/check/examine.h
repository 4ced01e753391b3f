/* The check of one access, in full: its root's object, then its type, then its bounds. */
#pragma once

#include "check/layout.h"
#include "check/pointer_origins.h"
#include "check/sites.h"

struct examination {
    struct suspect suspect;
    bool is_uniform; /* any root in the object has the same bounds */
    enum rule rule;  /* that let it pass */
};

/* The access is the site's own, unless `address` and `size` span those of its followers too. */
enum problem examine_access(const struct site *site, uint64_t root, uint64_t address, uint64_t size,
                            bool may_recall, struct examination *result);
/* Holds the suspect to the sub-object. False if its bounds are the strict ones, for the count of excuses. */
bool narrow_to_layout(struct suspect *suspect, struct layout layout);
/* Compilers and libraries read whole aligned words, of which they use a part. */
bool is_widened_read(const struct suspect *suspect);
/* Gives the suspect the object that its root was derived from. False if its address must tell. */
bool take_origin(const struct pointer_origin *origin, struct place place, struct suspect *suspect);
/* For an access with no root. */
enum problem examine_address(uint64_t address, uint64_t size, struct suspect *suspect);

/* The helper for code that has no plan. `access` packs the instruction's address with the rest. */
enum { ACCESS_SIZE_SHIFT = 48, ACCESS_WRITES = 1 << 8, ACCESS_IN_RUNTIME = 1 << 9 };
void check_address(uint64_t access, uint64_t address);

/* Stops the CPU at the instruction if the finding just made asks for that. */
void stop_if_asked(uint64_t pc);
