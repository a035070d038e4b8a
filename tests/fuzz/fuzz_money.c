/* Amounts of money, as a provider writes them and as a seller types them. */
#include "base/text/money.h"
#include "base/text/typed_amount.h"
#include "base/text/unicode.h"
#include "support.h"

static const char *const codes[] = {"JPY", "EUR", "KWD"};
static const char *const languages[] = {"en", "de", "fr", "de-CH"};

static bool has_reading(const struct typed_amount *amount, struct money money)
{
    for (size_t index = 0; index < amount->reading_count; index++) {
        struct money read;
        if (money_from_decimal(text_of(amount->readings[index]), money.currency, &read) &&
            money_equals(read, money)) {
            return true;
        }
    }
    return false;
}

static void written_amount_reads_back(struct arena *arena, struct text decimal)
{
    for (size_t index = 0; index < COUNT_OF(codes); index++) {
        struct money money;
        struct money again;
        if (!money_from_decimal(decimal, currency_find(text_of(codes[index])), &money)) {
            continue;
        }
        REQUIRE(
            money_from_decimal(text_of(money_to_decimal(arena, money)), money.currency, &again));
        REQUIRE(money_equals(money, again));
        const char *language = languages[choose_below(decimal, COUNT_OF(languages))];
        struct typed_amount amount;
        REQUIRE(typed_amount_parse(arena, text_of(money_format(arena, money, language)), &amount));
        REQUIRE(has_reading(&amount, money) && currency_of_sign(amount.sign) == money.currency);
    }
}

void fuzz(struct arena *arena, struct text input)
{
    written_amount_reads_back(arena, input);
    struct typed_amount amount;
    if (unicode_is_valid(input) && typed_amount_parse(arena, input, &amount)) {
        for (size_t index = 0; index < amount.reading_count; index++) {
            REQUIRE(strspn(amount.readings[index], "0123456789.") ==
                    strlen(amount.readings[index]));
            written_amount_reads_back(arena, text_of(amount.readings[index]));
        }
    }
}
