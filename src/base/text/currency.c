#include "base/text/currency.h"

/* Funds, precious metals and the codes for testing are left out. Stored amounts count minor units,
 * so a row must never be removed, and an exponent can change only together with a migration. */
static const struct currency currencies[] = {
    {"AED", 2}, {"AFN", 2}, {"ALL", 2}, {"AMD", 2}, {"AOA", 2}, {"ARS", 2}, {"AUD", 2}, {"AWG", 2},
    {"AZN", 2}, {"BAM", 2}, {"BBD", 2}, {"BDT", 2}, {"BHD", 3}, {"BIF", 0}, {"BMD", 2}, {"BND", 2},
    {"BOB", 2}, {"BRL", 2}, {"BSD", 2}, {"BTN", 2}, {"BWP", 2}, {"BYN", 2}, {"BZD", 2}, {"CAD", 2},
    {"CDF", 2}, {"CHF", 2}, {"CLP", 0}, {"CNY", 2}, {"COP", 2}, {"CRC", 2}, {"CUP", 2}, {"CVE", 2},
    {"CZK", 2}, {"DJF", 0}, {"DKK", 2}, {"DOP", 2}, {"DZD", 2}, {"EGP", 2}, {"ERN", 2}, {"ETB", 2},
    {"EUR", 2}, {"FJD", 2}, {"FKP", 2}, {"GBP", 2}, {"GEL", 2}, {"GHS", 2}, {"GIP", 2}, {"GMD", 2},
    {"GNF", 0}, {"GTQ", 2}, {"GYD", 2}, {"HKD", 2}, {"HNL", 2}, {"HTG", 2}, {"HUF", 2}, {"IDR", 2},
    {"ILS", 2}, {"INR", 2}, {"IQD", 3}, {"IRR", 2}, {"ISK", 0}, {"JMD", 2}, {"JOD", 3}, {"JPY", 0},
    {"KES", 2}, {"KGS", 2}, {"KHR", 2}, {"KMF", 0}, {"KPW", 2}, {"KRW", 0}, {"KWD", 3}, {"KYD", 2},
    {"KZT", 2}, {"LAK", 2}, {"LBP", 2}, {"LKR", 2}, {"LRD", 2}, {"LSL", 2}, {"LYD", 3}, {"MAD", 2},
    {"MDL", 2}, {"MGA", 2}, {"MKD", 2}, {"MMK", 2}, {"MNT", 2}, {"MOP", 2}, {"MRU", 2}, {"MUR", 2},
    {"MVR", 2}, {"MWK", 2}, {"MXN", 2}, {"MYR", 2}, {"MZN", 2}, {"NAD", 2}, {"NGN", 2}, {"NIO", 2},
    {"NOK", 2}, {"NPR", 2}, {"NZD", 2}, {"OMR", 3}, {"PAB", 2}, {"PEN", 2}, {"PGK", 2}, {"PHP", 2},
    {"PKR", 2}, {"PLN", 2}, {"PYG", 0}, {"QAR", 2}, {"RON", 2}, {"RSD", 2}, {"RUB", 2}, {"RWF", 0},
    {"SAR", 2}, {"SBD", 2}, {"SCR", 2}, {"SDG", 2}, {"SEK", 2}, {"SGD", 2}, {"SHP", 2}, {"SLE", 2},
    {"SOS", 2}, {"SRD", 2}, {"SSP", 2}, {"STN", 2}, {"SVC", 2}, {"SYP", 2}, {"SZL", 2}, {"THB", 2},
    {"TJS", 2}, {"TMT", 2}, {"TND", 3}, {"TOP", 2}, {"TRY", 2}, {"TTD", 2}, {"TWD", 2}, {"TZS", 2},
    {"UAH", 2}, {"UGX", 0}, {"USD", 2}, {"UYU", 2}, {"UZS", 2}, {"VED", 2}, {"VES", 2}, {"VND", 0},
    {"VUV", 0}, {"WST", 2}, {"XAF", 0}, {"XCD", 2}, {"XCG", 2}, {"XOF", 0}, {"XPF", 0}, {"YER", 2},
    {"ZAR", 2}, {"ZMW", 2}, {"ZWG", 2},
};

static const struct {
    const char *sign;
    const char *codes;
} signs[] = {
    {"€", "EUR"},
    {"euro", "EUR"},
    {"£", "GBP"},
    {"₹", "INR"},
    {"₫", "VND"},
    {"đ", "VND"},
    {"vnđ", "VND"},
    {"₪", "ILS"},
    {"₺", "TRY"},
    {"tl", "TRY"},
    {"₴", "UAH"},
    {"₽", "RUB"},
    {"₦", "NGN"},
    {"฿", "THB"},
    {"₱", "PHP"},
    {"₩", "KRW"},
    {"원", "KRW"},
    {"円", "JPY"},
    {"zł", "PLN"},
    {"kč", "CZK"},
    {"ft", "HUF"},
    {"rp", "IDR"},
    {"rm", "MYR"},
    {"us$", "USD"},
    {"ca$", "CAD"},
    {"a$", "AUD"},
    {"au$", "AUD"},
    {"nz$", "NZD"},
    {"hk$", "HKD"},
    {"s$", "SGD"},
    {"nt$", "TWD"},
    {"r$", "BRL"},
    {"¥", "CNY JPY"},
    {"元", "CNY TWD"},
    {"kr", "DKK ISK NOK SEK"},
    {"rs", "INR LKR MUR NPR PKR"},
    {"fr", "CHF XAF XOF XPF"},
    {"$", "ARS AUD BRL CAD CLP COP HKD MXN NZD SGD TWD USD UYU"},
};

const struct currency *currency_find(struct text code)
{
    for (size_t index = 0; index < COUNT_OF(currencies); index++) {
        if (text_is_caseless(code, currencies[index].code)) {
            return &currencies[index];
        }
    }
    return NULL;
}

const struct currency *currency_at(size_t index)
{
    return index < COUNT_OF(currencies) ? &currencies[index] : NULL;
}

/* The codes that a sign may stand for, or else the sign itself. An abbreviation may have a point.
 */
static struct text codes_of(const char *sign)
{
    struct text name = text_of(sign);
    if (text_ends_with(name, ".")) {
        name.length--;
    }
    for (size_t index = 0; index < COUNT_OF(signs); index++) {
        if (text_is(name, signs[index].sign)) {
            return text_of(signs[index].codes);
        }
    }
    return text_has(name, ' ') ? TEXT("") : text_of(sign);
}

const struct currency *currency_of_sign(const char *sign)
{
    return currency_find(codes_of(sign));
}

bool currency_has_sign(const struct currency *currency, const char *sign)
{
    for (struct text codes = codes_of(sign); codes.length > 0;) {
        if (text_is_caseless(text_cut(&codes, ' '), currency->code)) {
            return true;
        }
    }
    return false;
}
