#include "features/assets/prices/input.h"

#include "base/text/encoding.h"
#include "base/text/typed_amount.h"
#include "base/text/unicode.h"
#include "core/site_profile.h"
#include "features/assets/prices/price.h"

#include <assert.h>

#define AMOUNT "price_amount"
#define CURRENCY "currency"

/* With this many decimals, a point looks like one that groups thousands. */
enum {
    AMBIGUOUS_DECIMALS = 3
};

const struct field price_question_fields[] = {
    {.name = "typed_amount",
     .is_for_pages = true,
     .is_dropped_if_invalid = true,
     .maximum = MAX_PRICE_LENGTH,
     .help = "For pages only."},
    {.name = "typed_currency",
     .is_for_pages = true,
     .is_dropped_if_invalid = true,
     .maximum = MAX_PRICE_LENGTH,
     .help = "For pages only."},
    {0},
};

static const struct error *to_price(struct arena *arena, const char *decimal,
                                    const struct currency *currency, struct money *price)
{
    struct text fraction = text_of(decimal);
    text_cut(&fraction, '.');
    struct text surplus = text_skip(fraction, (size_t)currency->exponent);
    if (strspn(surplus.bytes, "0") < surplus.length) {
        if (currency->exponent == 0) {
            return error_in_field(arena, AMOUNT, "must be a whole number in %s", currency->code);
        }
        return error_in_field(arena, AMOUNT, "can have at most %d decimals in %s",
                              currency->exponent, currency->code);
    }
    if (!money_from_decimal(text_of(decimal), currency, price) ||
        price->minor_units > MAX_PRICE_MINOR_UNITS) {
        struct money highest = {MAX_PRICE_MINOR_UNITS, currency};
        return error_in_field(arena, AMOUNT, "must be at most %s",
                              money_format(arena, highest, NULL));
    }
    if (price->minor_units == 0) {
        return error_in_field(
            arena, AMOUNT,
            "must be more than zero. To charge nothing, leave it blank and make the asset free");
    }
    return NULL;
}

/* The field `currency` decides, then a sign beside the amount, and then the asset's `stored`
 * currency, which may be NULL. */
static const struct error *choose_currency(struct request *request, const char *sign,
                                           const struct currency *stored,
                                           const struct currency **currency)
{
    struct arena *arena = request->task.arena;
    const char *named = json_get_text(request->fields, CURRENCY);
    if (text_of(named).length > 0) {
        *currency = currency_of_sign(unicode_fold(arena, named));
        if (*currency == NULL) {
            return error_in_field(arena, CURRENCY,
                                  "must be a three-letter ISO 4217 code, such as EUR, USD or IDR");
        }
    } else {
        *currency = currency_of_sign(sign);
        if (*currency == NULL && named == NULL) {
            *currency = stored;
        }
    }
    if (*currency == NULL) {
        return error_in_field(
            arena, CURRENCY,
            "is needed with a price: a three-letter code, such as EUR, USD or IDR");
    }
    if (*sign != '\0' && !currency_has_sign(*currency, sign)) {
        return error_in_field(arena, AMOUNT,
                              "has “%s” beside the number, which does not stand for %s", sign,
                              (*currency)->code);
    }
    return NULL;
}

/* A JSON number has a decimal point by definition, and so has the text that the API itself gives
 * for a currency of three decimals. In a form, that text is beyond doubt only if it was left as
 * shown. */
static bool has_decimal_point(struct request *request, const struct currency *currency,
                              struct money stored)
{
    const char *typed = json_get_text(request->fields, AMOUNT);
    if (request_is_page(request)) {
        return stored.currency == currency &&
               string_equals(typed, money_to_decimal(request->task.arena, stored));
    }
    return json_is_number(json_object_get(request->input, AMOUNT)) ||
           (currency->exponent == AMBIGUOUS_DECIMALS && text_has(text_of(typed), '.'));
}

static const struct error *ask_or_refuse(struct request *request, const struct typed_amount *amount,
                                         const struct currency *currency, struct price_input *input)
{
    struct arena *arena = request->task.arena;
    if (request_is_page(request)) {
        struct text typed = text_of(json_get_text(request->fields, AMOUNT));
        input->question_query = arena_format(arena, "typed_amount=%s&typed_currency=%s",
                                             percent_encode(arena, typed, ""), currency->code);
        return NULL;
    }
    struct money lower = {0};
    const char *advice =
        arena_format(arena, "%s has %d decimals", currency->code, currency->exponent);
    if (to_price(arena, amount->readings[1], currency, &lower) == NULL) {
        advice = arena_format(arena, "otherwise send %s", money_to_decimal(arena, lower));
    }
    return error_in_field(arena, AMOUNT,
                          "is ambiguous. If its separator groups thousands, send %s; %s",
                          amount->readings[0], advice);
}

/* An amount is never carried over into another currency, where it would be worth something else. */
static const struct error *check_lone_currency(struct request *request, struct money stored)
{
    struct arena *arena = request->task.arena;
    const char *named = json_get_text(request->fields, CURRENCY);
    if (named != NULL && currency_of_sign(unicode_fold(arena, named)) != stored.currency) {
        return error_in_field(arena, AMOUNT, "must be sent together with a change of currency");
    }
    return NULL;
}

const struct error *price_input_read(struct request *request, const struct row *asset,
                                     struct price_input *input)
{
    struct arena *arena = request->task.arena;
    *input = (struct price_input){0};
    struct money stored;
    if (asset == NULL || !asset_amount(asset, &stored)) {
        stored = (struct money){0};
    }
    const char *typed = json_get_text(request->fields, AMOUNT);
    if (typed == NULL) {
        return check_lone_currency(request, stored);
    }
    struct money *price = ARENA_NEW(arena, struct money);
    if (*typed == '\0') {
        input->amount = price;
        return NULL;
    }
    struct typed_amount amount;
    if (!typed_amount_parse(arena, text_of(typed), &amount)) {
        return error_in_field(arena, AMOUNT, "must be one amount, such as 19.90");
    }
    if (amount.is_negative) {
        return error_in_field(arena, AMOUNT, "must be more than zero");
    }
    const struct currency *currency = NULL;
    TRY(choose_currency(request, amount.sign, stored.currency, &currency));
    assert(currency != NULL);
    if (amount.reading_count > 1 && !has_decimal_point(request, currency, stored)) {
        return ask_or_refuse(request, &amount, currency, input);
    }
    input->amount = price;
    return to_price(arena, amount.readings[amount.reading_count - 1], currency, price);
}

/* `value` is what the reading's button sends, and must not raise the question again. */
static const struct error *add_reading(struct task *task, struct money price, json_t *readings)
{
    const char *text = NULL;
    TRY(site_format_money(task, price, &text));
    const char *value = arena_format(task->arena, "%s%s", money_to_decimal(task->arena, price),
                                     price.currency->exponent == AMBIGUOUS_DECIMALS ? "0" : "");
    json_array_append(readings, json_build(task->arena, "{s:s, s:s, s:b}", "text", text, "value",
                                           value, "is_likelier", json_array_size(readings) == 0));
    return NULL;
}

const struct error *price_input_add_question(struct request *request, json_t *page)
{
    struct task *task = &request->task;
    const char *typed = json_get_text(request->fields, "typed_amount");
    const struct currency *currency =
        currency_find(text_of(json_get_text(request->fields, "typed_currency")));
    struct typed_amount amount;
    if (currency == NULL || !typed_amount_parse(task->arena, text_of(typed), &amount) ||
        amount.reading_count == 1) {
        return NULL;
    }
    json_t *readings = json_build(task->arena, "[]");
    for (size_t index = 0; index < amount.reading_count; index++) {
        struct money price = {.currency = currency};
        if (to_price(task->arena, amount.readings[index], currency, &price) == NULL) {
            TRY(add_reading(task, price, readings));
        }
    }
    json_object_set(page, "price_question",
                    json_build(task->arena, "{s:s, s:s, s:s, s:O}", "typed", typed, "currency",
                               currency->code, "digits", amount.readings[0], "readings", readings));
    return NULL;
}
