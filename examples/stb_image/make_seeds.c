/* Writes one tiny image in each of four formats, for the fuzzer to start from. */
#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb/stb_image_write.h>

int main(void) {
    const char rgb[2 * 2 * 3] = "redgreenblue";
    return !(stbi_write_png("in/seed.png", 2, 2, 3, rgb, 0) && stbi_write_bmp("in/seed.bmp", 2, 2, 3, rgb) &&
             stbi_write_tga("in/seed.tga", 2, 2, 3, rgb) && stbi_write_jpg("in/seed.jpg", 2, 2, 3, rgb, 50));
}
