/* The list of payment methods, and which of them a site offers. */
#include "features/orders/methods/method.h"

#include "features/orders/methods/midtrans/midtrans.h"
#include "features/orders/methods/stripe/stripe.h"

const struct payment_method *const payment_methods[] = {
    &stripe_method,
    &midtrans_method,
    &manual_method,
    NULL,
};

const struct payment_method *payment_method_of(const char *kind)
{
    const struct payment_method *const *method = payment_methods;
    while (*method != NULL && !string_equals((*method)->kind->name, kind)) {
        method++;
    }
    return *method;
}

const struct error *payment_account_find(struct task *task, const char *kind,
                                         struct payment_account *account)
{
    *account = (struct payment_account){.method = payment_method_of(kind)};
    if (account->method == NULL) {
        return NULL;
    }
    return integrations_get(task, account->method->kind, &account->integration);
}

static void describe_one(struct arena *arena, const struct payment_method *method,
                         struct money price, json_t *checkout)
{
    const char *reason = method->refuse != NULL ? method->refuse(arena, price) : NULL;
    if (reason == NULL) {
        json_array_append(
            json_object_get(checkout, "methods"),
            json_build(arena, "{s:s, s:s}", "method", method->kind->name, "label", method->label));
    } else {
        json_array_append(
            json_object_get(checkout, "refusals"),
            json_build(arena, "{s:s, s:s}", "label", method->kind->label, "reason", reason));
    }
}

const struct error *payment_methods_describe(struct task *task, struct money price,
                                             json_t *checkout)
{
    for (const struct payment_method *const *method = payment_methods; *method != NULL; method++) {
        const struct integration *integration = NULL;
        TRY(integrations_get(task, (*method)->kind, &integration));
        if (integration != NULL && integration->is_enabled) {
            describe_one(task->arena, *method, price, checkout);
        }
    }
    return NULL;
}
