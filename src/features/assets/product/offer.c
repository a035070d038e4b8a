#include "features/assets/product/offer.h"

enum {
    MAX_DECIMALS = 2
};

#define DIGITS "0123456789"

/* Any three capitals would not do, since "3 PDF" is no price. */
#define CURRENCY_CODES                                                                           \
    "AED, ARS, AUD, BDT, BRL, CAD, CHF, CLP, CNY, COP, CZK, DKK, EGP, EUR, GBP, HKD, HUF, IDR, " \
    "ILS, INR, ISK, JPY, KES, KRW, MAD, MXN, MYR, NGN, NOK, NZD, PEN, PHP, PKR, PLN, RON, RUB, " \
    "SAR, SEK, SGD, THB, TRY, TWD, UAH, USD, VND, ZAR"

/* A sign that several currencies share, such as $, ¥ or kr, is left out. */
static const struct {
    const char *sign;
    const char *code;
} signs[] = {
    {"€", "EUR"},  {"£", "GBP"},   {"₹", "INR"},   {"₫", "VND"},   {"₪", "ILS"},
    {"₺", "TRY"},  {"₴", "UAH"},   {"₦", "NGN"},   {"฿", "THB"},   {"₱", "PHP"},
    {"₩", "KRW"},  {"zł", "PLN"},  {"Kč", "CZK"},  {"US$", "USD"}, {"CA$", "CAD"},
    {"A$", "AUD"}, {"AU$", "AUD"}, {"NZ$", "NZD"}, {"HK$", "HKD"}, {"R$", "BRL"},
};

static const char *currency_of(struct arena *arena, struct text name)
{
    /* Word processors put a no-break space between an amount and its currency. */
    name = text_trim(texts_join(arena, texts_split(arena, name, TEXT("\u00a0")), TEXT(" ")));
    for (size_t index = 0; index < COUNT_OF(signs); index++) {
        if (text_is(name, signs[index].sign)) {
            return signs[index].code;
        }
    }
    const char *code = text_copy(arena, name);
    return strings_have(strings_split(arena, TEXT(CURRENCY_CODES), ","), code) ? code : NULL;
}

json_t *offer_from_price(struct arena *arena, const char *price)
{
    struct text before = {text_of(price).bytes, strcspn(text_of(price).bytes, DIGITS)};
    struct text whole = {before.bytes + before.length,
                         strspn(before.bytes + before.length, DIGITS)};
    const char *after = whole.bytes + whole.length;
    struct text decimals = TEXT("00");
    if (*after == '.' || *after == ',') {
        decimals = (struct text){after + 1, strspn(after + 1, DIGITS)};
        after = decimals.bytes + decimals.length;
    }
    /* "1.200" is more than a thousand in one country, and little more than one in another. */
    if (whole.length == 0 || decimals.length == 0 || decimals.length > MAX_DECIMALS ||
        (before.length > 0 && *after != '\0')) {
        return NULL;
    }
    const char *currency = currency_of(arena, before.length > 0 ? before : text_of(after));
    if (currency == NULL) {
        return NULL;
    }
    return json_build(arena, "{s:s, s:s}", "amount",
                      arena_format(arena, "%.*s.%.*s", TEXT_FORMAT(whole), TEXT_FORMAT(decimals)),
                      "currency", currency);
}

json_t *offer_from_amount(struct arena *arena, struct money price)
{
    return json_build(arena, "{s:s, s:s}", "amount", money_to_decimal(arena, price), "currency",
                      price.currency->code);
}
