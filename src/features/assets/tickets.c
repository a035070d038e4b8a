#include "features/assets/tickets.h"

#include "delivery/single_use/form.h"

const struct field asset_ticket_fields[] = {
    {.name = "file_id",
     .type = FIELD_INTEGER,
     .minimum = 1,
     .maximum = MAX_JSON_INTEGER,
     .help = "One of the asset's files; by default the first."},
    DOWNLOAD_KEY_FIELD,
    {.name = "back", .is_for_pages = true, .help = "For pages only."},
    {.name = "all",
     .type = FIELD_BOOLEAN,
     .help = "Gives all the files as one ZIP, for one download of each."},
    {0},
};

const struct member asset_ticket_shape[] = {
    {.name = "url"},
    {.name = "expires_at", .type = MEMBER_TIME},
    ALLOWANCE_MEMBERS,
    WINDOW_MEMBERS,
    {0},
};

const struct error *asset_ticket_limit_rate(struct request *request)
{
    int64_t file_id = json_get_integer(request->fields, "file_id");
    if (file_id != 0) {
        return downloads_limit_rate_of_file(request, &asset_download_kind, file_id);
    }
    return downloads_limit_rate(request);
}

const struct error *asset_ticket_issue(struct request *request, const struct row *asset,
                                       struct holder holder, struct ticket *ticket)
{
    struct download download;
    int64_t file_id = json_get_integer(request->fields, "file_id");
    if (json_get_boolean(request->fields, "all")) {
        if (file_id != 0) {
            return error_in_field(request->task.arena, "file_id",
                                  "cannot be given together with all");
        }
        file_id = ALL_FILES;
    }
    TRY(asset_download(&request->task, asset, file_id, holder, &download));
    return downloads_issue(&request->task, download, download_form_key(request), ticket);
}
