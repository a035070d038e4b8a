/* The facts are those of https://docs.stripe.com/currencies. */
#include "features/orders/methods/stripe/amounts.h"

/* The other currencies depend on the account's country, so Stripe decides on them at checkout. */
#define NEVER_TAKEN "CUP ERN IQD IRR KPW LYD MRU SDG SSP STN SYP TMT VED VES ZWG"

/* Any other currency has two decimals at Stripe. That includes ISK and UGX, which have none in
 * ISO 4217, and IDR. */
#define WITHOUT_DECIMALS "BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF"
#define WITH_THREE_DECIMALS "BHD JOD KWD OMR TND"

/* Stripe applies the minimum of the currency that it pays the seller in, after conversion. For a
 * price in a currency that is not listed here, only a checkout can tell. */
static const struct minimum {
    const char *currency;
    int64_t minor_units;
} minimums[] = {
    {"AED", 200}, {"AUD", 50},   {"BRL", 50},  {"CAD", 50},   {"CHF", 50},    {"CZK", 1500},
    {"DKK", 250}, {"EUR", 50},   {"GBP", 30},  {"HKD", 400},  {"HUF", 17500}, {"INR", 50},
    {"JPY", 50},  {"MXN", 1000}, {"MYR", 200}, {"NOK", 300},  {"NZD", 50},    {"PLN", 200},
    {"RON", 200}, {"SEK", 300},  {"SGD", 50},  {"THB", 1000}, {"USD", 50},
};

static bool is_among(const struct currency *currency, const char *codes)
{
    return strstr(codes, currency->code) != NULL;
}

static int exponent_of(const struct currency *currency)
{
    if (is_among(currency, WITHOUT_DECIMALS)) {
        return 0;
    }
    return is_among(currency, WITH_THREE_DECIMALS) ? 3 : 2;
}

static struct money minimum_in(const struct currency *currency)
{
    for (size_t index = 0; index < COUNT_OF(minimums); index++) {
        if (string_equals(minimums[index].currency, currency->code)) {
            return (struct money){minimums[index].minor_units, currency};
        }
    }
    return (struct money){0, currency};
}

const char *stripe_refuse_price(struct arena *arena, struct money price)
{
    const char *code = price.currency->code;
    if (is_among(price.currency, NEVER_TAKEN)) {
        return arena_format(arena, "does not take %s", code);
    }
    /* Of three decimals, the last must be 0. */
    int decimals = MINIMUM(exponent_of(price.currency), 2);
    int64_t units = 0;
    if (!money_to_scaled(price, decimals, &units)) {
        return arena_format(arena, "takes %s with %s decimals", code,
                            decimals == 0 ? "no" : "at most two");
    }
    struct money minimum = minimum_in(price.currency);
    if (price.minor_units < minimum.minor_units) {
        return arena_format(arena, "takes no less than %s", money_format(arena, minimum, NULL));
    }
    return NULL;
}

bool stripe_units_of(struct money money, int64_t *units)
{
    return money_to_scaled(money, exponent_of(money.currency), units);
}

bool stripe_money_of(int64_t units, const char *currency_code, struct money *money)
{
    const struct currency *currency = currency_find(text_of(currency_code));
    return currency != NULL && money_from_scaled(units, exponent_of(currency), currency, money);
}
