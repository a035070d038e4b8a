/* Starting, looking up and refunding a payment at Midtrans. */
#include "base/clock.h"
#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "base/text/url.h"
#include "features/orders/methods/midtrans/transaction.h"

enum {
    /* Midtrans does not say whether its limit counts characters or bytes. */
    MAX_ITEM_NAME_SIZE = 50,
    LAST_BASIC_CHARACTER = 0xffff,
    JAKARTA_OFFSET = 7 * HOUR,
};

static bool to_rupiah(struct money money, int64_t *rupiah)
{
    return money.currency == currency_find(TEXT(MIDTRANS_CURRENCY)) &&
           money_to_scaled(money, MIDTRANS_EXPONENT, rupiah);
}

static const char *refuse(struct arena *arena, struct money price)
{
    (void)arena;
    int64_t rupiah = 0;
    return to_rupiah(price, &rupiah) ? NULL : "takes only whole rupiah (IDR)";
}

/* The name is passed on to banks and shops' tills. Alfamart cannot take a vertical line, and
 * emoji, which lie beyond the Basic Multilingual Plane, are left out as a precaution. */
static const char *item_name(struct arena *arena, const struct payment_request *request)
{
    struct buffer name = buffer_new(arena, 2 * (size_t)MAX_ITEM_NAME_SIZE);
    bool needs_space = false;
    for (struct text rest = text_of(request->title); rest.length > 0;) {
        struct text before = rest;
        int32_t character = unicode_take(&rest);
        struct text bytes = text_head(before, before.length - rest.length);
        if (character <= ' ' || character == '|' || character > LAST_BASIC_CHARACTER) {
            needs_space = name.length > 0;
            continue;
        }
        struct text space = needs_space ? TEXT(" ") : TEXT("");
        if (name.length + space.length + bytes.length > MAX_ITEM_NAME_SIZE) {
            break;
        }
        buffer_add(&name, space);
        buffer_add(&name, bytes);
        needs_space = false;
    }
    bool has_words = (unicode_classes(buffer_text(&name)) & ~(unsigned)CHARACTER_OTHER) != 0;
    return has_words ? buffer_string(&name) : arena_format(arena, "Order %s", request->reference);
}

/* The address is optional, and one that Midtrans finds invalid would stop the sale. */
static void add_customer(struct arena *arena, json_t *body, const char *email)
{
    const char *ascii = email_with_ascii_domain(arena, email);
    if (text_is_word(text_of(ascii), "@.+-_")) {
        json_object_set(body, "customer_details", json_build(arena, "{s:s}", "email", ascii));
    }
}

/* Without `start_time`, the duration would start only when the buyer picks a way to pay. */
static json_t *expiry_of(struct task *task, int64_t expires_at)
{
    struct time_text start = time_format(task->now + JAKARTA_OFFSET, "%Y-%m-%d %H:%M:%S +0700");
    return json_build(task->arena, "{s:s, s:s, s:I}", "start_time", start.string, "unit", "minutes",
                      "duration", (json_int_t)((expires_at - task->now) / MINUTE));
}

static const struct error *start(struct task *task, const struct integration *integration,
                                 const struct payment_request *request,
                                 struct started_payment *started)
{
    struct arena *arena = task->arena;
    int64_t rupiah = 0;
    if (!to_rupiah(request->price, &rupiah)) {
        return error_fault(arena, ERROR_INTERNAL, "Midtrans %s", refuse(arena, request->price));
    }
    json_t *details = json_build(arena, "{s:s, s:I}", "order_id", request->reference,
                                 "gross_amount", (json_int_t)rupiah);
    json_t *items =
        json_build(arena, "[{s:s, s:s, s:I, s:i}]", "id", request->reference, "name",
                   item_name(arena, request), "price", (json_int_t)rupiah, "quantity", 1);
    json_t *body =
        json_build(arena, "{s:O, s:O}", "transaction_details", details, "item_details", items);
    add_customer(arena, body, request->email);
    /* `secure` asks for 3-D Secure. */
    json_object_set(body, "credit_card", json_build(arena, "{s:b}", "secure", true));
    json_object_set(body, "callbacks", json_build(arena, "{s:s}", "finish", request->return_url));
    json_object_set(body, "expiry", expiry_of(task, request->expires_at));

    struct midtrans_response response;
    TRY(midtrans_call_snap(task, integration, body, &response));
    const char *page = json_get_text(response.document, "redirect_url");
    struct url url;
    if (!url_parse(text_of(page), &url) || text_has_control(text_of(page))) {
        return midtrans_unexpected(arena, &response);
    }
    *started = (struct started_payment){.url = page};
    return NULL;
}

static const struct error *look_up(struct task *task, const struct integration *integration,
                                   const struct row *order, const char *payment_id,
                                   struct verdict *verdict)
{
    struct midtrans_transaction transaction;
    TRY(midtrans_find_transaction(task, integration, order, payment_id, &transaction));
    *verdict = transaction.verdict;
    return NULL;
}

/* Midtrans does not learn the account that such money came from, so it cannot send it back. */
static bool is_transfer_or_cash(const char *payment_type)
{
    return string_equals(payment_type, "bank_transfer") ||
           string_equals(payment_type, "echannel") || string_equals(payment_type, "cstore");
}

/* Some ways to pay take only the ordinary refund and some only the direct one, depending also on
 * the bank. The two share a key, by which Midtrans knows a repeat. */
static const struct error *refund_settled(struct task *task, const struct integration *integration,
                                          const struct row *order, const struct verdict *verdict,
                                          struct midtrans_response *response)
{
    struct arena *arena = task->arena;
    const char *key = arena_format(arena, "refund-%s", row_text(order, "reference"));
    json_t *body =
        json_build(arena, "{s:s, s:s}", "refund_key", key, "reason", "Refunded by the seller");
    /* Without an amount Midtrans refunds the whole payment, with any fee that it added. */
    struct money rest = verdict->amount;
    rest.minor_units -= verdict->refunded_amount;
    int64_t rupiah = 0;
    if (verdict->refunded_amount > 0 && to_rupiah(rest, &rupiah)) {
        json_set_integer(body, "amount", rupiah);
    }
    const char *id = verdict->payment_id;
    TRY(midtrans_post_action(task, integration, id, "refund", body, response));
    if (response->code == MIDTRANS_CANNOT_MODIFY) {
        TRY(midtrans_post_action(task, integration, id, "refund/online/direct", body, response));
    }
    return NULL;
}

static const struct error *refund(struct task *task, const struct integration *integration,
                                  const struct row *order)
{
    struct arena *arena = task->arena;
    struct midtrans_transaction transaction;
    TRY(midtrans_find_transaction(task, integration, order, NULL, &transaction));
    const struct verdict *verdict = &transaction.verdict;
    if (verdict->state != PAYMENT_RECEIVED) {
        return error_new(arena, ERROR_CONFLICT, "refund_refused",
                         "Midtrans has no completed payment for this order. Look for it in "
                         "Midtrans's dashboard");
    }
    if (verdict->refunded_amount > 0 && verdict->refunded_amount == verdict->amount.minor_units) {
        return NULL;
    }
    if (verdict->is_disputed) {
        return error_new(arena, ERROR_CONFLICT, "refund_refused",
                         "The buyer's bank has taken this payment back with a chargeback");
    }
    if (is_transfer_or_cash(transaction.payment_type)) {
        return error_new(arena, ERROR_CONFLICT, "refund_refused",
                         "Midtrans cannot refund a bank transfer or a payment in a shop. Send the "
                         "money back yourself, and then use \"Record a refund\" (skips_provider)");
    }
    struct midtrans_response response;
    if (string_equals(transaction.status, "capture")) {
        TRY(midtrans_post_action(task, integration, verdict->payment_id, "cancel", NULL,
                                 &response));
    } else {
        TRY(refund_settled(task, integration, order, verdict, &response));
    }
    if (response.code != MIDTRANS_SUCCESS && response.code != MIDTRANS_PENDING) {
        return error_new(
            arena, ERROR_CONFLICT, "refund_refused",
            "Midtrans refused the refund with %s. Try it in Midtrans's dashboard. If that fails "
            "too, send the money back yourself, and then use \"Record a refund\" (skips_provider)",
            response.reason);
    }
    return NULL;
}

const struct payment_method midtrans_method = {
    .kind = &midtrans_kind,
    .label = "QRIS, e-wallet, bank or card",
    .refuse = refuse,
    .start = start,
    .look_up = look_up,
    .refund = refund,
};
