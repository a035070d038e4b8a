/* Bytes as text: hexadecimal, base64 and percent-encoding. The decoders are strict, so that each
 * value has only one encoding. */
#pragma once

#include "base/text.h"

enum base64_alphabet {
    BASE64_STANDARD, /* with padding, which may be left off when decoding */
    BASE64_URL,      /* without padding */
};

/* Lower-case hexadecimal. */
char *hex_encode(struct arena *arena, struct text bytes);

/* Base64 in the given alphabet. */
char *base64_encode(struct arena *arena, struct text bytes, enum base64_alphabet alphabet);
bool base64_decode(struct arena *arena, struct text text, enum base64_alphabet alphabet,
                   struct text *bytes);

/* Escapes all but letters, digits, "-._~" and the characters in `kept`. */
const char *percent_encode(struct arena *arena, struct text text, const char *kept);

/* Undoes percent-encoding. A '%' that starts no escape is kept, and makes the result false. The
 * decoded bytes are followed by a NUL, and may hold one. */
bool percent_decode(struct arena *arena, struct text text, struct text *decoded);
