// stb_image_write and stb_image: round trips through five formats.
#include "driver.h"
#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb/stb_image.h>
#include <stb/stb_image_write.h>

enum { WIDTH = 72, HEIGHT = 56, CHANNELS = 3, SAMPLES = WIDTH * HEIGHT * CHANNELS, BINS = 16 };
enum format { PNG, BMP, TGA, JPEG, FINE_JPEG, FORMATS };

struct stream {
    unsigned char *bytes;
    int size, position;
};

struct histogram {
    int bins[SHRINKABLE(BINS)]; // mutant: subobject-overflow
    int total;
};

static void append(void *context, void *data, int size) {
    struct stream *stream = context;
    if (!size) return;
    stream->bytes = realloc(stream->bytes, stream->size + size);
    memcpy(stream->bytes + stream->size, data, size);
    stream->size += size;
}

static int take(void *context, char *data, int size) {
    struct stream *stream = context;
    if (size > stream->size - stream->position) size = stream->size - stream->position;
    memcpy(data, stream->bytes + stream->position, size);
    stream->position += size;
    return size;
}

static void skip(void *context, int count) { ((struct stream *)context)->position += count; }

static int at_end(void *context) {
    struct stream *stream = context;
    return stream->position >= stream->size;
}

static unsigned char *paint(int phase) {
    unsigned char *pixels = calloc(SHRINKABLE(SAMPLES), 1); // mutant: out-of-bounds
    // The last row stays black, so that only the library reaches the end of the block.
    for (int y = 0; y < HEIGHT - 1; y++) {
        for (int x = 0; x < WIDTH; x++) {
            unsigned char *pixel = &pixels[(y * WIDTH + x) * CHANNELS];
            pixel[0] = x * 4 + phase;
            pixel[1] = (x / 8 + y / 8) % 2 ? 220 : 30;
            pixel[2] = y * 3 + random_below(12);
        }
    }
    return pixels;
}

static int encode(enum format format, struct stream *out, const unsigned char *pixels) {
    switch (format) {
    case PNG:
        return stbi_write_png_to_func(append, out, WIDTH, HEIGHT, CHANNELS, pixels, WIDTH * CHANNELS);
    case BMP:
        return stbi_write_bmp_to_func(append, out, WIDTH, HEIGHT, CHANNELS, pixels);
    case TGA:
        return stbi_write_tga_to_func(append, out, WIDTH, HEIGHT, CHANNELS, pixels);
    default:
        return stbi_write_jpg_to_func(append, out, WIDTH, HEIGHT, CHANNELS, pixels, format == JPEG ? 70 : 95);
    }
}

static void tally(struct histogram *histogram, const unsigned char *samples) {
    for (int i = 0; i < SAMPLES; i++) {
        histogram->bins[samples[i] / (256 / BINS)]++;
        histogram->total++;
    }
}

static void round_trip(enum format format, const unsigned char *pixels) {
    static const stbi_io_callbacks callbacks = {take, skip, at_end};
    struct stream stream = {0};
    struct histogram histogram = {0};
    int width, height, channels;
    REQUIRE(encode(format, &stream, pixels));
    unsigned char *decoded = stbi_load_from_memory(stream.bytes, stream.size, &width, &height, &channels, 0);
    REQUIRE(decoded && width == WIDTH && height == HEIGHT && channels == CHANNELS);
    REQUIRE(format >= JPEG || !memcmp(decoded, pixels, SAMPLES));
    tally(&histogram, decoded);
    mix_bytes(&histogram, sizeof histogram);
    stbi_us *deep = stbi_load_16_from_callbacks(&callbacks, &stream, &width, &height, &channels, 4);
    REQUIRE(deep);
    mix(deep[WIDTH * HEIGHT * 2] + stream.size);
    stbi_image_free(deep);
    stbi_image_free(decoded);
    free(stream.bytes);
}

static void round_trip_radiance(const unsigned char *pixels) {
    float *light = calloc(SHRINKABLE(SAMPLES), sizeof *light); // mutant: out-of-bounds
    struct stream stream = {0};
    int width, height, channels;
    for (int i = 0; i < SAMPLES - WIDTH; i++) light[i] = pixels[i] / 16.0f;
    REQUIRE(stbi_write_hdr_to_func(append, &stream, WIDTH, HEIGHT, CHANNELS, light));
    float *decoded = stbi_loadf_from_memory(stream.bytes, stream.size, &width, &height, &channels, 0);
    REQUIRE(decoded);
    mix_bytes(decoded, WIDTH * sizeof *decoded);
    stbi_image_free(decoded);
    free(stream.bytes);
    free(light);
}

int main(int argc, char **argv) {
    for (long round = size_argument(argc, argv); round > 0; round--) {
        unsigned char *pixels = paint(round);
        for (enum format format = PNG; format < FORMATS; format++) round_trip(format, pixels);
        round_trip_radiance(pixels);
        free(pixels);
    }
    print_digest("images");
}
