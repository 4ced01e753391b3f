static __thread void *volatile held;

void hold(void *block) { held = block; }
