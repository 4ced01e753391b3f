/* Unicorn's software TLB, filled from our page table. In direct mode it serves little but code fetches. */
#include "engine/seam/internals.h"

#include "engine/machine.h"
#include "engine/memory.h"

void tlb_set_page_x86_64(void *, uint64_t, uint64_t, int, int, uint64_t);
void tlb_set_dirty_x86_64(void *, uint64_t);
void tlb_flush_x86_64(void *);
void tlb_flush_page_x86_64(void *, uint64_t);

void *cpu_state;

enum { FILLS_BETWEEN_FLUSHES = 1 << 16, PAGES_WORTH_A_FULL_FLUSH = 256 };

/* Stands in for UC_HOOK_TLB_FILL, which would search for the guest's RIP at every fill. */
WRAP(bool, unicorn_fill_tlb, void *state, uint64_t address, int size, int access, int mmu_index,
     bool is_probe, void *return_address) {
    static const int needed[] = {PROT_READ, PROT_WRITE, PROT_EXEC};
    static unsigned fills;
    (void)size;
    cpu_state = state;
    int granted = memory_grant(address, needed[access]);
    if (!granted) {
        if (is_probe) return false;
        machine_fault(STOP_PAGE_FAULT, address, needed[access], return_address);
    }
    if (needed[access] == PROT_EXEC && seam_is_direct && !memory_has_writable_code &&
        memory_accessible(address, 1, PROT_WRITE)) {
        memory_has_writable_code = true;
        machine_retranslate();
    }
    if (++fills % FILLS_BETWEEN_FLUSHES == 0) tlb_flush_x86_64(state); /* the TLB grows only when flushed */
    uint64_t page = address & -PAGE;
    tlb_set_page_x86_64(state, page, page, granted, mmu_index, PAGE);
    if (!(granted & PROT_EXEC)) tlb_set_dirty_x86_64(state, page);
    return true;
}

void seam_flush_pages(uint64_t address, uint64_t size) {
    if (!cpu_state) return;
    if (size > PAGES_WORTH_A_FULL_FLUSH * PAGE)
        tlb_flush_x86_64(cpu_state);
    else
        for (uint64_t page = address; page < address + size; page += PAGE)
            tlb_flush_page_x86_64(cpu_state, page);
}

/* After each translation Unicorn searches its whole TLB for entries that let the new code be written. */
WRAP(void, tlb_reset_dirty_by_vaddr, void *state, uint64_t address, uint64_t size) {
    if (memory_accessible(address, 1, PROT_WRITE) || memory_accessible(address + size - 1, 1, PROT_WRITE))
        __real_tlb_reset_dirty_by_vaddr_x86_64(state, address, size);
}
