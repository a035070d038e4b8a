#include "route/handler.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"

const char *request_parameter(const struct request *request, const char *name)
{
    struct strings names = request->match.mount->parameter_names;
    for (size_t index = 0; index < names.count; index++) {
        struct text value;
        if (string_equals(names.items[index], name) &&
            percent_decode(request->task.arena, request->match.parameters[index], &value) &&
            unicode_is_valid(value)) {
            return value.bytes;
        }
    }
    return "";
}

int64_t request_parameter_id(const struct request *request, const char *name)
{
    int64_t id = 0;
    return text_to_integer(text_of(request_parameter(request, name)), &id) && id > 0 ? id : 0;
}

const struct upload *request_upload(const struct request *request, const char *name)
{
    const struct upload *upload = request->uploads;
    while (upload != NULL && !string_equals(upload->field->name, name)) {
        upload = upload->next;
    }
    return upload;
}

bool request_is_page(const struct request *request)
{
    return request->match.mount != NULL && request->match.mount->is_page;
}
