#include "features/orders/methods/midtrans/transaction.h"

enum {
    MAX_ID_LENGTH = 100
};

enum returned {
    RETURNED_NOTHING,
    RETURNED_PART,
    RETURNED_ALL,
    RETURNED_BY_CHARGEBACK,
};

/* A failed attempt leaves the payment open, because the buyer can try again on the same page. */
static const struct meaning {
    const char *status;
    enum payment_state state;
    enum returned returned;
} meanings[] = {
    {"pending", PAYMENT_OPEN, RETURNED_NOTHING},
    {"authorize", PAYMENT_PROCESSING, RETURNED_NOTHING},
    {"capture", PAYMENT_RECEIVED, RETURNED_NOTHING},
    {"settlement", PAYMENT_RECEIVED, RETURNED_NOTHING},
    {"deny", PAYMENT_OPEN, RETURNED_NOTHING},
    {"cancel", PAYMENT_OPEN, RETURNED_NOTHING},
    {"expire", PAYMENT_CLOSED, RETURNED_NOTHING},
    {"failure", PAYMENT_OPEN, RETURNED_NOTHING},
    {"partial_refund", PAYMENT_RECEIVED, RETURNED_PART},
    {"refund", PAYMENT_RECEIVED, RETURNED_ALL},
    {"partial_chargeback", PAYMENT_RECEIVED, RETURNED_BY_CHARGEBACK},
    {"chargeback", PAYMENT_RECEIVED, RETURNED_BY_CHARGEBACK},
};

bool midtrans_is_id(const char *id)
{
    return text_is_word(text_of(id), "-_") && strlen(id) <= MAX_ID_LENGTH;
}

static const struct meaning *meaning_of(const char *status)
{
    for (size_t index = 0; index < COUNT_OF(meanings); index++) {
        if (string_equals(meanings[index].status, status)) {
            return &meanings[index];
        }
    }
    return NULL;
}

/* A capture or a settlement is money only once the fraud check, where there is one, accepts it. */
static enum payment_state state_of(const struct meaning *meaning,
                                   const struct midtrans_response *response)
{
    if (meaning->state != PAYMENT_RECEIVED || meaning->returned != RETURNED_NOTHING) {
        return meaning->state;
    }
    const char *fraud_status = json_get_text(response->document, "fraud_status");
    if (string_equals(fraud_status, "deny")) {
        return PAYMENT_OPEN;
    }
    bool is_accepted = fraud_status == NULL || text_is_caseless(text_of(fraud_status), "accept");
    return is_accepted && response->code == MIDTRANS_SUCCESS ? PAYMENT_RECEIVED
                                                             : PAYMENT_PROCESSING;
}

/* A seller may have Midtrans add its fee to the price. `gross_amount` then includes the fee, and
 * the price is in `extra_info`, which comes either at the top or inside `metadata`. */
static const json_t *price_of(const json_t *document)
{
    const json_t *extra = json_object_get(document, "extra_info");
    if (extra == NULL) {
        extra = json_object_get(json_object_get(document, "metadata"), "extra_info");
    }
    const json_t *original =
        json_object_get(json_object_get(extra, "gross_amount_info"), "original_amount");
    return original != NULL ? original : json_object_get(document, "gross_amount");
}

/* Returns an amount without a currency if it cannot be read, which matches no order. */
static struct money read_amount(struct arena *arena, const json_t *document, const json_t *value)
{
    const char *code = json_get_text(document, "currency");
    const struct currency *currency =
        currency_find(text_of(code != NULL ? code : MIDTRANS_CURRENCY));
    struct text decimal = json_is_integer(value) ? text_of_integer(arena, json_integer_value(value))
                                                 : json_text(value);
    struct money amount;
    if (currency == NULL || !money_from_decimal(decimal, currency, &amount)) {
        return (struct money){0};
    }
    return amount;
}

static void read_money(struct arena *arena, const struct row *order, const json_t *document,
                       enum returned returned, struct verdict *verdict)
{
    verdict->amount = read_amount(arena, document, price_of(document));
    struct money refunded =
        read_amount(arena, document, json_object_get(document, "refund_amount"));
    switch (returned) {
    case RETURNED_NOTHING:
        break;
    case RETURNED_PART:
        verdict->refunded_amount = MINIMUM(refunded.minor_units, verdict->amount.minor_units);
        break;
    case RETURNED_ALL:
        verdict->refunded_amount = verdict->amount.minor_units;
        break;
    case RETURNED_BY_CHARGEBACK:
        /* Midtrans counts chargebacks in `refund_amount`, so it does not tell what was refunded. */
        verdict->refunded_amount = row_integer(order, "refunded_amount");
        verdict->is_disputed = true;
        break;
    }
}

/* Cancelling is how a card's payment is refunded before it settles. */
static bool is_cancelled_payment(const struct row *order, const char *status, const char *id)
{
    return string_equals(status, "cancel") && row_integer(order, "paid_at") != 0 &&
           string_equals(id, row_text(order, "payment_id"));
}

static const struct error *ask(struct task *task, const struct integration *integration,
                               const struct row *order, const char *id,
                               struct midtrans_transaction *transaction)
{
    *transaction = (struct midtrans_transaction){.verdict.state = PAYMENT_UNKNOWN};
    struct midtrans_response response;
    TRY(midtrans_get_status(task, integration, id, &response));
    const json_t *document = response.document;
    const char *status = json_get_text(document, "transaction_status");
    if (status == NULL && response.code == MIDTRANS_NOT_FOUND) {
        return NULL;
    }
    if (status == NULL && response.code == MIDTRANS_EXPIRED) {
        transaction->verdict.state = PAYMENT_CLOSED;
        return NULL;
    }
    if (status == NULL) {
        return midtrans_unexpected(task->arena, &response);
    }
    if (!string_equals(json_get_text(document, "order_id"), row_text(order, "reference"))) {
        return NULL;
    }
    const char *transaction_id = json_get_text(document, "transaction_id");
    const struct meaning *meaning =
        meaning_of(is_cancelled_payment(order, status, transaction_id) ? "refund" : status);
    if (meaning == NULL || !midtrans_is_id(transaction_id)) {
        return error_fault(task->arena, ERROR_UNAVAILABLE,
                           "Midtrans answered with an unknown transaction_status, or without a "
                           "transaction_id");
    }
    transaction->status = status;
    transaction->payment_type = json_get_text(document, "payment_type");
    transaction->verdict.state = state_of(meaning, &response);
    transaction->verdict.payment_id = transaction_id;
    read_money(task->arena, order, document, meaning->returned, &transaction->verdict);
    return NULL;
}

static bool has_come_further(const struct midtrans_transaction *one,
                             const struct midtrans_transaction *other)
{
    static const int progress[] = {[PAYMENT_UNKNOWN] = 0,
                                   [PAYMENT_CLOSED] = 1,
                                   [PAYMENT_OPEN] = 2,
                                   [PAYMENT_PROCESSING] = 3,
                                   [PAYMENT_RECEIVED] = 4};
    if (one->verdict.state == other->verdict.state) {
        return string_equals(one->status, "pending");
    }
    return progress[one->verdict.state] > progress[other->verdict.state];
}

/* The order's id finds only one of its transactions, and never one made with DANA. Those are found
 * by their own ids, which only notifications bring. */
const struct error *midtrans_find_transaction(struct task *task,
                                              const struct integration *integration,
                                              const struct row *order, const char *hinted_id,
                                              struct midtrans_transaction *found)
{
    const char *ids[] = {row_text(order, "reference"), row_text(order, "payment_id"), hinted_id};
    struct strings asked = {0};
    *found = (struct midtrans_transaction){.verdict.state = PAYMENT_UNKNOWN};
    for (size_t index = 0; index < COUNT_OF(ids); index++) {
        if (found->verdict.state == PAYMENT_RECEIVED) {
            break;
        }
        if (ids[index] == NULL || strings_have(asked, ids[index])) {
            continue;
        }
        struct midtrans_transaction transaction;
        TRY(ask(task, integration, order, ids[index], &transaction));
        strings_add(task->arena, &asked, ids[index]);
        if (transaction.verdict.payment_id != NULL) {
            strings_add(task->arena, &asked, transaction.verdict.payment_id);
        }
        if (has_come_further(&transaction, found)) {
            *found = transaction;
        }
    }
    return NULL;
}
