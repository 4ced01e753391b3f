#include <stdio.h>

int use_account(int digit, int frees_first);

int main(void) { printf("%d\n", use_account(7, 1)); }
