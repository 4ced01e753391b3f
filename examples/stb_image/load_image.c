/* An ordinary program, with no instrumentation: it prints the size of an image. */
#define STB_IMAGE_IMPLEMENTATION
#define STBI_MAX_DIMENSIONS 256 /* huge images only slow a fuzzer down */
#include <stb/stb_image.h>

int load_image(const unsigned char *data, size_t size) {
    int width, height, channels;
    unsigned char *pixels = stbi_load_from_memory(data, size, &width, &height, &channels, 0);
    int count = pixels ? width * height : -1;
    stbi_image_free(pixels);
    return count;
}

int main(int argc, char **argv) {
    static unsigned char data[1 << 16];
    FILE *file = argc > 1 ? fopen(argv[1], "rb") : stdin;
    if (!file) return perror(argv[1]), 2;
    return printf("%d pixels\n", load_image(data, fread(data, 1, sizeof data, file))) < 0;
}
