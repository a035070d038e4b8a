#include "features/assets/prices/price.h"

#include "core/site_profile.h"
#include "features/assets/rights/rights.h"
#include "features/feature.h"

bool asset_amount(const struct row *asset, struct money *amount)
{
    return money_from_stored(row_integer(asset, "price_minor_units"), row_text(asset, "currency"),
                             amount);
}

bool asset_price(const struct row *asset, struct money *price)
{
    return asset_amount(asset, price) && asset_needs_right(asset);
}

void price_describe(struct task *task, const struct row *asset, json_t *object)
{
    struct money amount;
    if (!asset_amount(asset, &amount)) {
        json_set_text(object, "price_amount", NULL);
        return;
    }
    json_set_text(object, "price_amount", money_to_decimal(task->arena, amount));
    /* Without the profile, the text that was stored with the amount stands. It differs only if the
     * site's language has changed since. */
    const char *text = NULL;
    if (site_format_money(task, amount, &text) == NULL) {
        json_set_text(object, "price", text);
    }
}

const struct error *price_describe_checkout(struct task *task, const struct row *asset,
                                            json_t **checkout)
{
    *checkout = NULL;
    struct money price;
    if (!asset_price(asset, &price)) {
        return NULL;
    }
    *checkout = json_build(task->arena, "{s:[], s:[]}", "methods", "refusals");
    for (const struct feature *const *feature = task->services->features; *feature != NULL;
         feature++) {
        if ((*feature)->describe_checkout != NULL) {
            TRY((*feature)->describe_checkout(task, price, *checkout));
        }
    }
    return NULL;
}
