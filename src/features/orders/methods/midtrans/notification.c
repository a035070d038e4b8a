/* Midtrans's notifications.
 *
 * The signature covers the order's id, a status code and the amount. It covers neither the
 * transaction's status nor a time, so anyone who has seen one notification can make others. It
 * therefore only keeps strangers from making the server call Midtrans. */
#include "features/orders/methods/midtrans/transaction.h"
#include "features/orders/rules.h"
#include "route/exchange.h"
#include "route/form.h"
#include "route/format.h"

enum {
    MAX_NOTIFICATION_SIZE = 64 * KIB
};

static const struct error not_set_up = {
    .kind = ERROR_NOT_FOUND,
    .code = "not_found",
    .message = "Midtrans is not set up on this site",
};

static const struct error bad_signature = {
    .kind = ERROR_FORBIDDEN,
    .code = "invalid_signature",
    .message = "The notification is not signed with this site's server key",
};

static struct text member(const json_t *notification, const char *name)
{
    return json_text(json_object_get(notification, name));
}

static bool is_signed(struct arena *arena, const json_t *notification, const char *key)
{
    struct text message =
        TEXT_JOIN(arena, member(notification, "order_id"), member(notification, "status_code"),
                  member(notification, "gross_amount"), text_of(key));
    return crypto_equals(member(notification, "signature_key"),
                         text_of(crypto_sha512_hex(arena, message)));
}

static const char *id_in(const json_t *notification, const char *name)
{
    const char *id = json_get_text(notification, name);
    return midtrans_is_id(id) ? id : NULL;
}

/* A notification that names no order of this site succeeds, so that it is not sent again. It is
 * another shop's, or the test that the dashboard sends. */
static const struct error *receive(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    json_t *notification = NULL;
    TRY(form_parse_json(task->arena, request->raw_body, &notification));
    const struct integration *integration = NULL;
    TRY(integrations_get(task, &midtrans_kind, &integration));
    if (integration == NULL) {
        return &not_set_up;
    }
    const char *key = NULL;
    TRY(integration_secret(task, integration, "server_key", &key));
    if (key == NULL || !is_signed(task->arena, notification, key)) {
        return &bad_signature;
    }
    struct order_clues clues = {
        .reference = id_in(notification, "order_id"),
        .payment_id = id_in(notification, "transaction_id"),
    };
    if (clues.reference != NULL) {
        /* Only a sender who has the signature may hold a thread that waits for a provider. */
        TRY(exchange_move_to(request, POOL_PAYMENT));
        TRY(orders_notified(task, &midtrans_method, clues, NULL));
    }
    *result = json_build(task->arena, "{s:b}", "received", true);
    return NULL;
}

/* Midtrans sends a notification again only once after a 500, but four times after a 503. */
static void write_error(struct request *request, const struct error *error, enum status status)
{
    if (status == STATUS_INTERNAL_SERVER_ERROR) {
        status = STATUS_SERVICE_UNAVAILABLE;
    }
    response_with_json(&request->response, status, format_error_object(request->task.arena, error));
}

static const struct member received_shape[] = {{.name = "received", .type = MEMBER_BOOLEAN}, {0}};
static const struct api_format notification_format = {.write_error = write_error};

const struct route midtrans_notification_routes[] = {
    {.method = POST,
     .path = MIDTRANS_NOTIFICATION_PATH,
     .summary = "Take a notification from Midtrans, and ask it about the order",
     .access = &access_anyone,
     /* All of a busy day's notifications come from a few addresses. */
     .rate = &rate_refusals,
     .skips_session = true,
     .skips_api_key = true,
     .skips_csrf = true,
     .max_raw_body = MAX_NOTIFICATION_SIZE,
     .handle = receive,
     .response = received_shape,
     .format = &notification_format},
    {0},
};
