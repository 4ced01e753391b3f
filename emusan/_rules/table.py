"""Every rule that can excuse an access. docs/rules.md is written from this table.

A rule's code is `RULE_` and its name, in shadow_runtime/core/check/rules.h. Search for the code to find
where the rule's evidence is read: in the planner, the layout table, the C core or this package.
"""

import fnmatch
from collections.abc import Iterable
from typing import Literal, NamedTuple

from emusan._shadow_runtime import protocol

# What a compiler does to sound code, or what programs do on purpose and the EffectiveSan paper reports.
RuleClass = Literal["compiler", "idiom"]


class Rule(NamedTuple):
    name: str
    rule_class: RuleClass
    example: tuple[str, str]  # sound code that needs it
    evidence: str
    effect: str

    @property
    def code(self) -> int:
        return int(getattr(protocol, "RULE_" + self.name.upper().replace("-", "_")))


def _compiler(name: str, first_line: str, second_line: str, evidence: str, effect: str) -> Rule:
    return Rule(name, "compiler", (first_line, second_line), evidence, effect)


def _idiom(name: str, first_line: str, second_line: str, evidence: str, effect: str) -> Rule:
    return Rule(name, "idiom", (first_line, second_line), evidence, effect)


_PASSES = "The access passes."
_WHOLE_OBJECT = "The access is held to the whole object, not the member."
_NO_TYPE = "The type is not checked; the object's bounds are."
_ABUSE = "It is type-abuse, which only --strict shows."
_POOL = "The object holds bytes of any type from then on."

RULES = (
    _compiler(
        "widened-read",
        "float3 *point = calloc(3, sizeof(float));  /* a vector type */",
        "twice = *point * 2;  /* one load of four floats */",
        "An aligned read that begins or ends in bounds, in code that is optimised or has no debug info, "
        "or in a string literal.",
        _PASSES,
    ),
    _compiler(
        "folded-offset",
        "struct { int a[4], b[4]; } *s;",
        "s->b[i - 4];  /* the same instruction as s->a[i] */",
        "The constant of an indexed address may hold part of the index. The instruction has never been "
        "inside the array that the constant names, and lands in another array.",
        "The instruction is no longer held to that array.",
    ),
    _compiler(
        "hidden-element-index",
        "struct row { int id; char tag[4]; } *rows;",
        "rows[i].tag[j];  /* i * 8 + j was worked out earlier */",
        "Optimised code leaves a member array and lands in the same member of another element.",
        "The instruction is no longer held to that array.",
    ),
    _compiler(
        "picked-member",
        "struct { long a[2], b; } *s;",
        "return c ? s->b : s->a[1];  /* s->a[1 + c] */",
        "The index is subtracted, is a choice between constants, or leaves the array at its first step.",
        _WHOLE_OBJECT,
    ),
    _compiler(
        "moved-pointer",
        "for (i = 0; i < n; i++)",
        "    to[i] = from[i];  /* stored through from + (to - from) */",
        "No variable of the source holds the pointer, or its index may be the distance between two objects.",
        "The access is checked by its address alone.",
    ),
    _compiler(
        "hoisted-base-read",
        "Circle *circle = static_cast<Circle *>(shape);  /* as if moved above the test */",
        "if (circle->kind == CIRCLE) return circle->radius;",
        "Optimised code uses an object as the wrong derived class, but touches only their common base.",
        _ABUSE,
    ),
    _compiler(
        "merged-copies",
        "memset(s->name, 0, sizeof s->name);",
        "memset(s->path, 0, sizeof s->path);  /* one call for both */",
        "Optimised code calls a library function with a constant length that ends with a later member.",
        _WHOLE_OBJECT,
    ),
    _compiler(
        "shared-register",
        "for (at = q->waiting; *at; at++) count++;  /* at starts as q itself */",
        "for (at = q->running; *at; at++) count++;",
        "In optimised code, one register is both a pointer to a member and a pointer to its struct.",
        _WHOLE_OBJECT,
    ),
    _compiler(
        "folded-function",
        "long Count::get() { return count; }",
        "double *Text::get() { return weights; }  /* the linker keeps one copy */",
        "Symbols of several functions share the code, or several allocations share one inlined constructor.",
        _NO_TYPE,
    ),
    _compiler(
        "temporary-in-place",
        "Grid grid;",
        "score(make_totals());  /* the result lies where grid will */",
        "A stack variable is used as a struct that it does not hold: in C++, or in a call that returns a "
        "struct. Its function is optimised, or it has 32 bytes or more and was compiled by gcc. No code on "
        "the line of its declaration names its place, and unoptimised code has just made something there.",
        "The variable is taken to be absent during that call.",
    ),
    _compiler(
        "shared-slot",
        "if (c) { char small[4]; use(small); }",
        "else { char large[64]; use(large); }  /* one place, and one call for both */",
        "Optimised code gives variables of different blocks one place, and the code that runs may serve "
        "more than the block that the debug info names.",
        "The variables count as one object of no type.",
    ),
    _compiler(
        "moved-scope",
        "{ char name[32]; ask(name); }",
        "use(&(struct point){1, 2});  /* in the place that name had */",
        "A variable is out of scope by the debug info, but code outside its block names its place, or "
        "optimised code can get to the use without passing through the block.",
        "The place counts as holding no known object.",
    ),
    _compiler(
        "end-of-object",
        "int a[4], b[4];  /* a + 4 is also b */",
        "int last(int *end) { return end[-1]; }",
        "A pointer of unknown origin lies between two variables, and is used to reach backwards.",
        "It is taken as the end of the earlier variable.",
    ),
    _compiler(
        "end-of-unnamed",
        'for (end = "fifteen letters" + 16; n--;)  /* the start of the next variable */',
        "    sum += *--end;",
        "A pointer to a variable's start reaches back into a constant, or into a frame that may hold "
        "temporaries.",
        "The access is checked by its address alone.",
    ),
    _compiler(
        "placement-new",
        "state->~Idle();",
        "new (state) Busy;",
        "A constructor of another class runs on the object, or the object has that class's vtable.",
        "A heap block takes the new class. A variable holds any type from then on.",
    ),
    _compiler(
        "guessed-type",
        "void *room = malloc(16); mark(room);  /* through an int * */",
        "start(room);  /* through a struct job * */",
        "No variable or constructor gave the block its type, which is only that of its first use.",
        "The block takes the new type, or becomes bytes.",
    ),
    _compiler(
        "virtual-base",
        "struct Left : virtual Root {};",
        "Root *root = left;  /* at an offset that only the vtable knows */",
        "The pointer's type is in a virtual base of the object.",
        "The type is accepted anywhere in the object.",
    ),
    _compiler(
        "struct-view",
        "struct user { int id; char name[16]; long visits; } *u;",
        "fill((char *)u + 4, 22);  /* the same code as for u->name */",
        "The pointer was passed as the whole struct and moved later, or the statement that forms it adds "
        "to a cast, or it is the struct's own address and no statement says that the member is meant.",
        _WHOLE_OBJECT,
    ),
    _compiler(
        "byte-cursor",
        "memcpy(reader->at, input, n);",
        "reader->at += n;  /* it may rest anywhere in a struct */",
        "A library call's buffer is a pointer that a loop has moved, or begins in the middle of a member "
        "array and cannot be traced to that member, or is one that the library made itself.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "end-of-member",
        "struct { int a[4], b[4]; } s;",
        "last(s.a + 4);  /* reads end[-1] */",
        "A pointer between two members of its type is used to reach backwards.",
        "It is taken as the end of the earlier member.",
    ),
    _idiom(
        "flat-matrix",
        "double m[3][3];",
        "sum(&m[0][0], 9);",
        "The pointer is into a row of an array of arrays.",
        "It is held to the whole matrix. A string is still held to its row.",
    ),
    _idiom(
        "struct-as-array",
        "struct point { float x, y, z; } p[4];",
        "sum(&p[0].x, 12);",
        "The pointer is to a number in a struct that holds nothing but such numbers.",
        "It is held to the struct, or to the array of such structs.",
    ),
    _idiom(
        "row-of-members",
        "struct { char *name; int low, high; } s;",
        "int *row = &s.low; row[i];",
        "The pointer is to a member that is no array, beside members of the same type.",
        "It is held to that row of members.",
    ),
    _idiom(
        "first-member-as-struct",
        "struct key { int kind; short port[2]; int zone; } k;",
        "int *words = (int *)&k; words[i];",
        "The pointer is to a struct's first member, which is no array.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "pointer-slots",
        "struct node { long tag; void *left; long size; void *right; } *n;",
        "(&n->left)[slot];  /* as a garbage collector does */",
        "The pointer is to a member that is itself a pointer, and no array.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "trailing-array",
        "struct text { int length; char letters[4]; } *t = malloc(sizeof *t + n);",
        "t->letters[n] = 0;",
        "The member is the last in a heap block, or in memory of no known type. The block was not made "
        "with the struct's size as a constant, nor as an array of them.",
        "It reaches to the end of the block. An array of length 0 or 1 always does.",
    ),
    _idiom(
        "union-overlay",
        "union { struct { float scale; short half; } parts; long words[2]; } u;",
        "short *p = &u.parts.half; p[5] = 0;",
        "The pointer is into a member of a union.",
        "It is held to the widest member of its type, or else to the whole object.",
    ),
    _idiom(
        "packed-numbers",
        "__m128i sums;",
        "int *lanes = (int *)&sums; lanes[3];",
        "The pointer is into a SIMD vector or a complex number.",
        "It may have any type, and is held to the whole object.",
    ),
    _idiom(
        "text-record",
        "struct line { char tag[4], text[76]; } *l;",
        "puts((char *)l);",
        "A string starts at a struct that holds nothing but characters.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "strided-member",
        "float *u = &mesh[0].texture[0];",
        "u[i * sizeof *mesh / sizeof *u];",
        "The access lands in the same member of another element.",
        _PASSES,
    ),
    _idiom(
        "run-of-members",
        "struct { int id; char name[8]; long uses; } *s;",
        "memset(s->name, 0, sizeof *s - offsetof(typeof(*s), name));",
        "A call or a loop starts in a member and ends exactly where a later member or the struct does, "
        "and its statement does not pass the member with a length that owes nothing to the layout.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "parallel-copy",
        "struct record { int id; char name[12]; long uses; } *to, *from;",
        "memcpy(&to->name, &from->name, n);",
        "Both buffers of a copy or comparison are at the same place in objects of one type, and no "
        "statement says that the member is meant.",
        _WHOLE_OBJECT,
    ),
    _idiom(
        "common-prefix",
        "struct any { short family; }; struct inet { short kind, port; } in;",
        "struct any *any = (struct any *)&in; any->family;",
        "The two structs agree, member for member, up to the end of the access. "
        "An array of words agrees with any words.",
        _ABUSE,
    ),
    _idiom(
        "agreed-member",
        "struct any { short a, b; char tag; }; struct boot { int size; char tag; } boot;",
        "struct any *any = (struct any *)&boot; any->tag;",
        "Both structs have the member that is accessed, with the same name, offset and type.",
        _ABUSE,
    ),
    _idiom(
        "struct-as-words",
        "struct { short low, high; char *name; } key;",
        "int *word = (int *)&key; hash(word[0]);",
        "An integer or a pointer is read from a struct, from a pair of integers, or from a pointer.",
        _ABUSE,
    ),
    _idiom(
        "word-routine",
        "for (; length >= 4; length -= 4)",
        "    hash = hash * 31 + *words++;",
        "Memory is used as integers by a function, or its helper, whose machine code counts in bytes.",
        _ABUSE,
    ),
    _idiom(
        "masked-tail",
        "if (length == 3)",
        "    hash += words[0] & 0xffffff;",
        "An aligned read ends out of bounds, and the next instructions clear the bytes that lie outside.",
        _PASSES,
    ),
    _idiom(
        "base-first",
        "struct object *o = malloc(sizeof(struct table));",
        "struct table *t = (struct table *)o;",
        "A heap block is used as a larger type that begins with its own, or has its name.",
        "The block takes the larger type.",
    ),
    _idiom(
        "header-and-payload",
        "struct header *h = malloc(sizeof *h + n * sizeof(float));",
        "float *data = (float *)(h + 1);",
        "A heap block that is not proven to be an array is used as another type, past its first element, "
        "in a flexible array, or from a member before that array up to the block's end.",
        _POOL,
    ),
    _idiom(
        "header-before-pointer",
        "float *samples = counted->samples;",
        "count = ((int *)samples)[-1];",
        "A pointer to a number is used at a constant distance before its target.",
        _NO_TYPE,
    ),
    _idiom(
        "short-records",
        "struct entry *table = calloc(n, record_size);  /* less than sizeof *table */",
        "entry = (struct entry *)((char *)table + record_size);",
        "A heap block is used as its own type, at an offset that no whole element explains.",
        _POOL,
    ),
    _idiom(
        "free-list",
        "struct spare { struct spare *next; } *s = (struct spare *)particle;",
        "s->next = spares, spares = s;",
        "One or two pointers are written over a heap block's start, or it starts with a link to its like.",
        "The block has no type until its next use.",
    ),
    _idiom(
        "slab-of-links",
        "struct cell { struct cell *next; } *slab = malloc(1024);",
        "struct colour *c = (struct colour *)slab;",
        "A heap block has room for several of its type, which is a single link to its own kind.",
        _POOL,
    ),
    _idiom(
        "numbers-as-room",
        "static double room[64];",
        "struct big *b = (struct big *)room; b->count = 3;",
        "An array of 8-byte numbers is written as a struct, or one of integers as other integers.",
        _POOL,
    ),
    _idiom(
        "stack-in-array",
        "static float stack[16384];",
        "context.uc_stack.ss_sp = stack;",
        "The stack pointer lies in the array that is used as another type.",
        _NO_TYPE,
    ),
    _idiom(
        "biased-pointer",
        "static int *from_one = table - 1;",
        "from_one[i];",
        "A pointer of unknown origin reaches straight into an element of another object. It lies where "
        "nothing of its type begins, or no further off than a pointer from that object has been seen, or "
        "a compiler or linker may have folded the distance into it.",
        _PASSES,
    ),
    _idiom(
        "resting-pointer",
        "unsigned short *pc = code->units - 1;",
        "next = pc[1];",
        "The pointer lies one element before an array of its type, and the access is to the first element.",
        _NO_TYPE,
    ),
    _idiom(
        "moved-by-realloc",
        "grown = realloc(block, size);",
        "*(cursor + (grown - block));",
        "The pointer is into a freed block, but the access lands outside that.",
        "The access is checked by its address alone.",
    ),
    _idiom(
        "allocator-header",
        "size_t pool_size(void *p) {",
        "    return ((size_t *)p)[-1]; }",
        "A read lies in the 64 bytes before a custom allocator's object, and in no other object.",
        _PASSES,
    ),
    _idiom(
        "whole-arena",
        "pool_get(8), pool_get(8);",
        "memset(room, 0, sizeof room);",
        "A buffer starts with a custom allocator's first object, and ends with a later one or far beyond.",
        "It is held to the arena.",
    ),
    _idiom(
        "annotated-allocator",
        "VALGRIND_MALLOCLIKE_BLOCK(p, size, 0, 0);",
        "((struct header *)p)[-1].size = size, p[size] = CANARY;",
        "An access leaves an object that a client request declared, for memory that is not forbidden. It goes"
        " backwards, or to memory that a request has opened, or to another kind of declared object, or is"
        " made by a function that makes requests.",
        _PASSES,
    ),
    _idiom(
        "linker-table",
        'static struct command add __attribute__((section("commands")));',
        "for (c = __start_commands; c < __stop_commands; c++) run(c);",
        "The variable is in a section of the program's own naming.",
        "The access is checked by its address alone.",
    ),
)

NAME_OF_CODE = {rule.code: rule.name for rule in RULES}


def named(pattern: str) -> list[Rule]:
    """The rules whose names match a glob."""
    return [rule for rule in RULES if fnmatch.fnmatchcase(rule.name, pattern)]


def in_force(is_pedantic: bool, disabled: Iterable[str]) -> int:
    """A bit for each rule's code."""
    off = {rule for pattern in disabled for rule in named(pattern)}
    kept = (rule for rule in RULES if rule not in off and not (is_pedantic and rule.rule_class == "idiom"))
    return sum(1 << rule.code for rule in kept)
