#include "features/integrations/mime.h"

#include "base/clock.h"
#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "base/text/units.h"

enum {
    /* These sizes keep a base64 line under 78 characters: the first for an encoded word in a
     * header, and the second for the body. */
    BYTES_IN_WORD = 39,
    BYTES_IN_LINE = 57,
};

/* Adds header text as MIME encoded words, so that no text can inject a header. */
static void add_encoded(struct buffer *message, const char *string)
{
    for (struct text rest = text_of(string); rest.length > 0;) {
        struct text word = text_of(unicode_repair(message->arena, rest, BYTES_IN_WORD));
        rest = text_skip(rest, word.length);
        buffer_format(message, "=?utf-8?b?%s?=%s",
                      base64_encode(message->arena, word, BASE64_STANDARD),
                      rest.length > 0 ? "\r\n " : "");
    }
}

static void add_body(struct buffer *output, const char *string)
{
    struct buffer body = buffer_new(output->arena, MIB);
    for (struct text rest = text_of(string); rest.length > 0;) {
        buffer_add(&body, text_cut(&rest, '\n'));
        buffer_add_string(&body, "\r\n");
    }
    for (struct text rest = buffer_text(&body); rest.length > 0;
         rest = text_skip(rest, BYTES_IN_LINE)) {
        buffer_format(
            output, "%s\r\n",
            base64_encode(output->arena, text_head(rest, BYTES_IN_LINE), BASE64_STANDARD));
    }
}

struct text mime_write(struct arena *arena, const struct mime_message *message)
{
    struct buffer output = buffer_new(arena, MIB);
    buffer_format(&output, "Date: %s\r\nMessage-ID: <%s%s>\r\nFrom: ",
                  time_to_rfc5322(arena, message->zone, message->time), message->id,
                  strrchr(message->from, '@'));
    add_encoded(&output, message->sender_name);
    buffer_format(&output, "\r\n <%s>\r\nTo: <%s>\r\nSubject: ", message->from, message->to);
    add_encoded(&output, message->subject);
    buffer_add_string(&output,
                      "\r\nAuto-Submitted: auto-generated\r\nMIME-Version: 1.0\r\nContent-Type: "
                      "text/plain; charset=utf-8\r\nContent-Transfer-Encoding: base64\r\n\r\n");
    add_body(&output, message->body);
    return buffer_text(&output);
}
