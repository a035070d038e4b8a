/* Amounts of money as whole numbers of minor units, such as cents. No conversion rounds: each is
 * exact, or fails. */
#pragma once

#include "base/text/currency.h"

struct money {
    int64_t minor_units;
    const struct currency *currency;
};

/* Joins the two columns in which an amount is stored. False if `code` is NULL or unknown. */
bool money_from_stored(int64_t minor_units, const char *code, struct money *money) MUST_CHECK;

bool money_equals(struct money left, struct money right);

/* Returns the amount for programs, with all of its currency's decimals: "19.90", "500". */
const char *money_to_decimal(struct arena *arena, struct money money);

/* Reads digits, with or without a point and more digits. False for any other text, on overflow, and
 * if a digit beyond the currency's decimals is not 0. */
bool money_from_decimal(struct text decimal, const struct currency *currency,
                        struct money *money) MUST_CHECK;

/* These convert to and from units of which 10^exponent make a major unit, for a payment provider
 * that counts differently from ISO 4217. False if there is a remainder or an overflow. */
bool money_to_scaled(struct money money, int exponent, int64_t *units) MUST_CHECK;
bool money_from_scaled(int64_t units, int exponent, const struct currency *currency,
                       struct money *money) MUST_CHECK;

/* Returns the amount for people, with the separators of a BCP 47 language, or of English for NULL:
 * "1,234.50 EUR" or "1.234,50 EUR". A whole amount has no decimals: "49,000 IDR". */
const char *money_format(struct arena *arena, struct money money, const char *language);
