// stb_truetype and stb_rect_pack: glyph bitmaps, distance fields and an atlas. Reads the font from stdin.
#include "driver.h"
#define STB_RECT_PACK_IMPLEMENTATION
#define STB_TRUETYPE_IMPLEMENTATION
#include <stb/stb_rect_pack.h>
#include <stb/stb_truetype.h>

enum { ATLAS_SIDE = 192, PACKED = 40 };

static unsigned char *read_font(void) {
    REQUIRE(fseek(stdin, 0, SEEK_END) == 0);
    size_t size = ftell(stdin);
    unsigned char *data = malloc(size);
    rewind(stdin);
    REQUIRE(fread(data, 1, size, stdin) == size);
    return data;
}

static void draw_glyphs(const stbtt_fontinfo *font, float height) {
    // The accented letters are composite glyphs.
    static const int text[] = {'S', 'p', 'h', 'i', 'n', 'x', '@', '&', '8', 0xe9, 0xc5, 0x3a9, 0x416, 0};
    float scale = stbtt_ScaleForPixelHeight(font, height);
    for (const int *letter = text; *letter; letter++) {
        int left, top, right, bottom, advance, bearing;
        stbtt_GetCodepointBitmapBox(font, *letter, scale, scale, &left, &top, &right, &bottom);
        int width = right - left, rows = bottom - top;
        unsigned char *bitmap = malloc(SHRINKABLE(width * rows)); // mutant: out-of-bounds
        stbtt_MakeCodepointBitmap(font, bitmap, width, rows, width, scale, scale, *letter);
        stbtt_GetCodepointHMetrics(font, *letter, &advance, &bearing);
        mix(advance + stbtt_GetCodepointKernAdvance(font, letter[0], letter[1]));
        mix_bytes(bitmap, width * (rows - 1));
        free(bitmap);
    }
}

static void draw_distance_field(const stbtt_fontinfo *font) {
    int width, height, x, y;
    float scale = stbtt_ScaleForPixelHeight(font, 16);
    unsigned char *field = stbtt_GetCodepointSDF(font, scale, 'k', 2, 128, 32, &width, &height, &x, &y);
    REQUIRE(field);
    mix_bytes(field, width * height);
    stbtt_FreeSDF(field, NULL);
}

static void pack_atlas(const unsigned char *data) {
    static unsigned char atlas[ATLAS_SIDE][ATLAS_SIDE];
    stbtt_packedchar places[SHRINKABLE(PACKED)]; // mutant: out-of-bounds
    stbtt_pack_context context;
    REQUIRE(stbtt_PackBegin(&context, (unsigned char *)atlas, ATLAS_SIDE, ATLAS_SIDE, 0, 1, NULL));
    stbtt_PackSetOversampling(&context, 2, 2);
    REQUIRE(stbtt_PackFontRange(&context, data, 0, 14, '0', opaque(PACKED), places));
    stbtt_PackEnd(&context);
    float x = 0, y = 0;
    for (int i = 0; i < PACKED / 2; i++) {
        stbtt_aligned_quad quad;
        stbtt_GetPackedQuad(places, ATLAS_SIDE, ATLAS_SIDE, i, &x, &y, &quad, 1);
        mix_real(quad.s1 + quad.x1);
    }
    mix_bytes(atlas[9], sizeof atlas[9]);
}

int main(int argc, char **argv) {
    unsigned char *data = read_font();
    stbtt_fontinfo font;
    REQUIRE(stbtt_InitFont(&font, data, stbtt_GetFontOffsetForIndex(data, 0)));
    for (long round = size_argument(argc, argv); round > 0; round--) {
        draw_glyphs(&font, 20 + round % 8 * 12);
        draw_distance_field(&font);
        pack_atlas(data);
    }
    print_digest("glyphs");
    free(data);
}
