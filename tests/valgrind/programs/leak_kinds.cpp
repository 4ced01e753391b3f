// Each block's size tells what it is: 1xx definite, 2xx indirect, 3xx possible, 4xx reachable.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iostream>

struct Node {
    void *next;
};
struct Element {
    ~Element() { asm volatile(""); }
    char bytes[100];
};
struct First {
    virtual ~First() {}
    char bytes[408];
};
struct Second {
    virtual ~Second() {}
};
struct Both : First, Second {};

void *volatile kept[8];

static Node *node(size_t size, void *next = nullptr) {
    auto *made = static_cast<Node *>(calloc(size, 1));
    made->next = next;
    return made;
}
static void *inside(void *block) { return static_cast<char *>(block) + 20; }

static void make_blocks() {
    node(101);
    Node *tail = node(202);
    Node *middle = node(201, tail);
    node(102, middle);
    Node *cycle = node(103);
    cycle->next = node(103 + 100, cycle);
    kept[0] = inside(node(301, node(302)));
    kept[1] = node(401, inside(node(303)));
    Node *twice = node(402, node(403));
    kept[2] = inside(twice), kept[3] = twice;
    // These are held only by pointers into them, which the heuristics know.
    kept[4] = new Element[4];
    kept[5] = static_cast<Second *>(new Both);
    auto *counted = static_cast<long *>(calloc(440, 1));
    *counted = 432, kept[6] = counted + 1;
}

static void wipe_stack() {
    char room[4096];
    explicit_bzero(room, sizeof room);
}

int main() {
    make_blocks();
    wipe_stack();
    std::cout << "the libraries' own buffers are no leaks" << std::endl;
}
