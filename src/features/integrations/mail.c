/* The mail integration: its settings, and sending a mail through its SMTP server. */
#include "base/address.h"
#include "base/text/encoding.h"
#include "base/text/url.h"
#include "core/site_profile.h"
#include "features/integrations/mime.h"
#include "features/integrations/rules.h"
#include "net/smtp.h"

enum {
    SUBMISSION_PORT = 587,
    TLS_PORT = 465,
    PLAIN_PORT = 25,
    MAX_CONNECTIONS = 4,
};

const struct field mail_fields[] = {
    INTEGRATION_NAME_FIELD,
    {.name = "host", .maximum = MAX_SEARCH_LENGTH},
    {.name = "port",
     .type = FIELD_INTEGER,
     .is_clearable = true,
     .minimum = 1,
     .maximum = UINT16_MAX,
     .help = "The usual one for the security if there is none."},
    {.name = "security", .type = FIELD_CHOICE, .choices = "starttls, tls, none"},
    {.name = "username", .is_clearable = true, .maximum = MAX_SEARCH_LENGTH},
    {.name = "password", .type = FIELD_SECRET, .maximum = 4 * KIB},
    {.name = "from", .type = FIELD_EMAIL},
    {0},
};

static enum smtp_security security_of(const json_t *config)
{
    const char *name = json_get_text(config, "security");
    if (string_equals(name, "tls")) {
        return SMTP_TLS;
    }
    return string_equals(name, "none") ? SMTP_PLAIN : SMTP_STARTTLS;
}

static const struct error *check(struct task *task, json_t *config)
{
    TRY(channel_require(task->arena, config, "host, from"));
    struct text typed = text_of(json_get_text(config, "host"));
    const char *host = domain_normalise(task->arena, typed);
    /* domain_normalise() would silently drop a scheme, a port or a path. */
    bool is_bare = strpbrk(typed.bytes, ":/\\?#*") == NULL;
    if (!text_is_word(typed, ".-_") && is_bare && host != NULL) {
        json_set_text(config, "host", host);
    }
    if (!text_is_word(text_of(json_get_text(config, "host")), ".-_")) {
        return error_in_field(task->arena, "host",
                              "must be a name such as smtp.example.com, without a port");
    }
    if (security_of(config) == SMTP_PLAIN &&
        text_of(json_get_text(config, "username")).length > 0) {
        return error_in_field(
            task->arena, "security",
            "must not be none with a user name, or the password would travel in the clear");
    }
    return NULL;
}

/* EHLO takes a fully qualified domain name or an address literal (RFC 5321, section 4.1.4). If the
 * site's host is neither, as with localhost, the sender's domain stands in for it. */
static const char *client_name(struct task *task, const char *sender)
{
    struct arena *arena = task->arena;
    struct url url;
    if (url_parse(text_of(task->settings->public_url), &url)) {
        struct address address;
        if (address_parse(url.host, &address)) {
            struct address_text text = address_to_text(&address);
            return arena_format(arena, "[%s%s]", strchr(text.string, ':') != NULL ? "IPv6:" : "",
                                text.string);
        }
        const char *domain = domain_normalise(arena, url.host);
        if (domain != NULL && strchr(domain, '.') != NULL) {
            return domain;
        }
    }
    return strrchr(sender, '@') + 1;
}

static const char *sender_of(struct arena *arena, const struct integration *integration)
{
    return email_with_ascii_domain(arena, json_get_text(integration->config, "from"));
}

static const struct error *read_server(struct task *task, const struct integration *integration,
                                       struct smtp_server *server)
{
    static const int64_t default_ports[] = {
        [SMTP_STARTTLS] = SUBMISSION_PORT, [SMTP_TLS] = TLS_PORT, [SMTP_PLAIN] = PLAIN_PORT};
    const json_t *config = integration->config;
    const char *username = json_get_text(config, "username");
    int64_t port = json_get_integer(config, "port");
    *server = (struct smtp_server){
        .host = json_get_text(config, "host"),
        .port = port != 0 ? port : default_ports[security_of(config)],
        .security = security_of(config),
        .username = text_of(username).length > 0 ? username : NULL,
        .client_name = client_name(task, sender_of(task->arena, integration)),
        .timeout = integration->timeout,
    };
    return integration_secret(task, integration, "password", &server->password);
}

static struct mail mail_of(const struct notice *notice)
{
    struct mail mail = {.recipient = notice->recipient,
                        .data = notice->event,
                        .message_id = notice->message_id,
                        .created_at = notice->created_at};
    if (notice->row != NULL) {
        mail.id = row_integer(notice->row, "id");
        mail.has_memo = row_value(notice->row, "memo")->type != DB_NULL;
        mail.memo = row_integer(notice->row, "memo");
    }
    return mail;
}

static const struct error *send_mail(struct task *task, const struct integration *integration,
                                     const struct notice *notice)
{
    struct smtp_server server;
    TRY(read_server(task, integration, &server));
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    struct mail_content content = {0};
    TRY(mail_write(task, notice->type, mail_of(notice), &content));
    if (content.subject == NULL) {
        return &error_nothing_to_send;
    }
    struct smtp_envelope envelope = {.from = sender_of(task->arena, integration),
                                     .to = email_with_ascii_domain(task->arena, content.recipient)};
    struct mime_message message = {.id = notice->message_id,
                                   .time = notice->created_at,
                                   .zone = time_zone_find(site->time_zone),
                                   .sender_name = site->name,
                                   .from = envelope.from,
                                   .to = envelope.to,
                                   .subject = content.subject,
                                   .body = content.body};
    envelope.message = mime_write(task->arena, &message);
    return smtp_send(task->services->fetcher, task->arena, &server, &envelope);
}

static const struct error *probe(struct task *task, const struct integration *integration)
{
    struct smtp_server server;
    TRY(read_server(task, integration, &server));
    return smtp_probe(task->services->fetcher, task->arena, &server);
}

static const struct channel channel = {
    .batch_size = 1,
    .max_senders = MAX_CONNECTIONS,
    .send = send_mail,
};

const struct integration_kind mail_integration = {
    .name = "mail",
    .label = "Mail",
    .group = NOTICES_GROUP,
    .summary = "Sends receipts, alerts and links for forgotten passwords through your mail server.",
    .channel = &channel,
    .fields = mail_fields,
    .check = check,
    .probe = probe,
    .probe_success = "accepts a connection, and the login if one is set",
};
