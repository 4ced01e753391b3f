lib_LTLIBRARIES = libledger.la
libledger_la_SOURCES = ledger.c
LDADD = libledger.la
check_PROGRAMS = sound freed member
TESTS = $(check_PROGRAMS)
