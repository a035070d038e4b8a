#include "base/text/encoding.h"

#include <limits.h>

enum {
    HEX_BITS = 4,
    HEX_MASK = 0xf,
    BASE64_BITS = 6,
    BASE64_MASK = 0x3f,
    BASE64_GROUP = 4
};
enum {
    ESCAPE_LENGTH = 3
};

static const char lower_hex[] = "0123456789abcdef";
static const char upper_hex[] = "0123456789ABCDEF";
static const char *const base64_digits[] = {
    [BASE64_STANDARD] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
    [BASE64_URL] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
};

/* The position of `digit` among `digits`, or -1. */
static int digit_value(const char *digits, char digit)
{
    const char *found = digit == '\0' ? NULL : strchr(digits, digit);
    return found == NULL ? -1 : (int)(found - digits);
}

static char *write_hex(char *end, char byte, const char *digits)
{
    *end++ = digits[(unsigned char)byte >> HEX_BITS];
    *end++ = digits[(unsigned char)byte & HEX_MASK];
    return end;
}

char *hex_encode(struct arena *arena, struct text bytes)
{
    char *encoded = arena_allocate(arena, bytes.length * 2 + 1);
    char *end = encoded;
    for (size_t index = 0; index < bytes.length; index++) {
        end = write_hex(end, bytes.bytes[index], lower_hex);
    }
    return encoded;
}

char *base64_encode(struct arena *arena, struct text bytes, enum base64_alphabet alphabet)
{
    const char *digits = base64_digits[alphabet];
    char *encoded = arena_allocate(arena, (bytes.length / 3 + 1) * BASE64_GROUP + 1);
    size_t length = 0;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t index = 0; index < bytes.length; index++) {
        bits = bits << CHAR_BIT | (unsigned char)bytes.bytes[index];
        bit_count += CHAR_BIT;
        while (bit_count >= BASE64_BITS) {
            bit_count -= BASE64_BITS;
            encoded[length++] = digits[bits >> bit_count & BASE64_MASK];
        }
    }
    if (bit_count > 0) {
        encoded[length++] = digits[bits << (BASE64_BITS - bit_count) & BASE64_MASK];
    }
    while (alphabet == BASE64_STANDARD && length % BASE64_GROUP != 0) {
        encoded[length++] = '=';
    }
    return encoded;
}

bool base64_decode(struct arena *arena, struct text text, enum base64_alphabet alphabet,
                   struct text *bytes)
{
    if (alphabet == BASE64_STANDARD && text.length % BASE64_GROUP == 0) {
        text.length -= (size_t)text_ends_with(text, "=") + (size_t)text_ends_with(text, "==");
    }
    char *decoded = arena_allocate(arena, text.length + 1);
    size_t length = 0;
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t index = 0; index < text.length; index++) {
        int value = digit_value(base64_digits[alphabet], text.bytes[index]);
        if (value < 0) {
            return false;
        }
        bits = bits << BASE64_BITS | (uint32_t)value;
        bit_count += BASE64_BITS;
        if (bit_count >= CHAR_BIT) {
            bit_count -= CHAR_BIT;
            decoded[length++] = (char)(bits >> bit_count);
            bits &= (1U << bit_count) - 1;
        }
    }
    *bytes = (struct text){decoded, length};
    return bit_count < BASE64_BITS && bits == 0;
}

const char *percent_encode(struct arena *arena, struct text text, const char *kept)
{
    char *encoded = arena_allocate(arena, text.length * ESCAPE_LENGTH + 1);
    char *end = encoded;
    for (size_t index = 0; index < text.length; index++) {
        char byte = text.bytes[index];
        if (ascii_is_word(byte, "-._~") || ascii_is_word(byte, kept)) {
            *end++ = byte;
        } else {
            *end++ = '%';
            end = write_hex(end, byte, upper_hex);
        }
    }
    return encoded;
}

/* The byte that the escape at the start of `text` stands for, or -1. */
static int escape_value(struct text text)
{
    if (text.length < ESCAPE_LENGTH) {
        return -1;
    }
    int high = digit_value(lower_hex, ascii_lower(text.bytes[1]));
    int low = digit_value(lower_hex, ascii_lower(text.bytes[2]));
    return high < 0 || low < 0 ? -1 : high << HEX_BITS | low;
}

bool percent_decode(struct arena *arena, struct text text, struct text *decoded)
{
    char *bytes = text_copy(arena, text);
    *decoded = (struct text){bytes, text.length};
    if (!text_has(text, '%')) {
        return true;
    }
    bool is_well_formed = true;
    size_t length = 0;
    while (text.length > 0) {
        int value = text.bytes[0] == '%' ? escape_value(text) : -1;
        is_well_formed = is_well_formed && (value >= 0 || text.bytes[0] != '%');
        bytes[length++] = (char)(value >= 0 ? value : text.bytes[0]);
        text = text_skip(text, value >= 0 ? ESCAPE_LENGTH : 1);
    }
    bytes[length] = '\0';
    decoded->length = length;
    return is_well_formed;
}
