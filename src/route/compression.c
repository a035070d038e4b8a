/* A text that repeats a secret compresses better than one that does not. So whoever can put guesses
 * into a response, and see its length on the network, can read the secret beside them (BREACH). */
#include "route/compression.h"

#include "http/gzip.h"

/* Whether the caller gave any field that is not a number or a flag. Defaults do not count. */
static bool has_given_text(const struct request *request)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (request->fields, name, value) {
        if (!json_is_number(value) && !json_is_boolean(value) &&
            json_object_get(request->input, name) != NULL) {
            return true;
        }
    }
    return false;
}

static bool may_leak(const struct request *request)
{
    /* Any other site can make a browser send its cookies. A new cookie's value may be in the body.
     */
    if (request->headers[HEADER_COOKIE] != NULL ||
        response_header(&request->response, "Set-Cookie") != NULL) {
        return true;
    }
    /* New tokens, keys and codes are in the responses to other methods. */
    if (request->method != GET) {
        return true;
    }
    bool has_credentials = request->headers[HEADER_AUTHORIZATION] != NULL ||
                           request->headers[HEADER_X_API_KEY] != NULL;
    return has_credentials && has_given_text(request);
}

void compress_if_safe(struct request *request)
{
    struct response *response = &request->response;
    /* An ETag stands for the bytes as they are, such as those of a stored file. An event thread has
     * no time for compressing. */
    if (!request->task.db.may_wait || response->status != STATUS_OK ||
        !gzip_is_worthwhile(response) || response_header(response, "ETag") != NULL ||
        may_leak(request)) {
        return;
    }
    response_vary_by(response, "Accept-Encoding");
    if (gzip_is_accepted(request)) {
        response->bytes = gzip_compress(response->arena, response->bytes);
        response_set_header(response, "Content-Encoding", "gzip");
    }
}
