/* The arithmetic and the text of one-time codes (RFC 6238) and of recovery codes. */
#pragma once

#include "base/text.h"

enum {
    TOTP_SECRET_SIZE = 20
};

/* The six digits that `secret` gives at `time`. */
const char *totp_code_at(struct arena *arena, struct text secret, int64_t time);

/* The number of the 30-second step in which `secret` gives `code`, or 0. It tries the step of `now`
 * and its two neighbours. */
int64_t totp_matching_step(struct arena *arena, struct text secret, const char *code, int64_t now);

/* The secret as authenticator apps take it: Base32 without padding. */
const char *totp_key_text(struct arena *arena, struct text secret);

/* The otpauth:// URI for a QR code. `key` is from totp_key_text(). */
const char *totp_uri(struct arena *arena, const char *issuer, const char *account, const char *key);

/* A new recovery code, as otp_normalise() would give it. */
const char *recovery_code_generate(struct arena *arena);

/* Puts `separator` between groups of four characters, for someone who copies a code by hand. */
const char *otp_in_groups(struct arena *arena, const char *code, const char *separator);

/* Returns a code of either kind without what typing and pasting do to it: letter case, width,
 * spaces, dashes, letters for the digits that they resemble, and the loss of leading zeros. */
const char *otp_normalise(struct arena *arena, const char *typed);

/* Whether a normalised code has the form of an authenticator app's. */
bool otp_is_from_app(const char *code);
