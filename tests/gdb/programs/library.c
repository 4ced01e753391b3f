__thread int library_local = 41;

int triple(int value) {
    library_local++;
    return 3 * value;
}
