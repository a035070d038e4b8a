/* The currencies of ISO 4217 in which goods are sold. */
#pragma once

#include "base/text.h"

struct currency {
    char code[sizeof("EUR")];
    int exponent; /* the number of decimals: a major unit is 10^exponent minor units */
};

/* Finds a currency by its code, in any letter case; NULL if there is none. Each currency exists
 * once, so two can be compared by their addresses. */
const struct currency *currency_find(struct text code);

/* The currency at `index` in the order of the codes, or NULL after the last. */
const struct currency *currency_at(size_t index);

/* The next two functions take a code or a sign in lower case, such as "eur", "€" or "rp". */

/* The one currency that `sign` stands for. NULL if it is unknown or shared, as "$" is. */
const struct currency *currency_of_sign(const char *sign);

/* Whether amounts in `currency` are written with `sign`, be it shared or not. */
bool currency_has_sign(const struct currency *currency, const char *sign);
