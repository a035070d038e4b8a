#include "http/transport/tls.h"

#include "base/files.h"
#include "base/memory.h"

#include <gnutls/gnutls.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

struct certificate {
    atomic_uint references;
    gnutls_certificate_credentials_t credentials;
};

struct pem_pair {
    struct text certificate;
    struct text key;
};

struct tls {
    const struct settings *settings;
    struct pem_pair first;
    pthread_mutex_t lock;
    struct certificate *current;
};

void certificate_release(struct certificate *certificate)
{
    if (certificate != NULL && atomic_fetch_sub(&certificate->references, 1) == 1) {
        gnutls_certificate_free_credentials(certificate->credentials);
        free(certificate);
    }
}

static const struct error *read_pem(struct arena *arena, const char *setting, const char *path,
                                    struct text *pem)
{
    const struct error *error = file_read(arena, path, MIB, pem);
    if (error != NULL) {
        return error_new(arena, ERROR_INVALID, "bad_setting", "%s: %s", setting,
                         error_explain(error));
    }
    return NULL;
}

static gnutls_datum_t datum_of(struct arena *arena, struct text text)
{
    return (gnutls_datum_t){(unsigned char *)text_copy(arena, text), (unsigned)text.length};
}

static const struct error *replace(struct tls *tls, struct arena *arena, struct pem_pair *pair)
{
    TRY(read_pem(arena, "tls_cert", tls->settings->tls_cert, &pair->certificate));
    TRY(read_pem(arena, "tls_key", tls->settings->tls_key, &pair->key));
    gnutls_datum_t chain = datum_of(arena, pair->certificate);
    gnutls_datum_t key = datum_of(arena, pair->key);
    struct certificate *fresh = memory_allocate(1, sizeof *fresh);
    atomic_init(&fresh->references, 1);
    gnutls_certificate_allocate_credentials(&fresh->credentials);
    int outcome = gnutls_certificate_set_x509_key_mem(memory_require(fresh->credentials), &chain,
                                                      &key, GNUTLS_X509_FMT_PEM);
    if (outcome < 0) {
        certificate_release(fresh);
        return error_new(arena, ERROR_INVALID, "bad_setting",
                         "tls_cert and tls_key must be a PEM certificate and its key: %s",
                         gnutls_strerror(outcome));
    }
    pthread_mutex_lock(&tls->lock);
    struct certificate *old = tls->current;
    tls->current = fresh;
    pthread_mutex_unlock(&tls->lock);
    certificate_release(old);
    return NULL;
}

static void release_current(void *context)
{
    struct tls *tls = context;
    certificate_release(tls->current);
}

const struct error *tls_load(struct arena *arena, const struct settings *settings,
                             struct tls **loaded)
{
    struct tls *tls = ARENA_NEW(arena, struct tls);
    tls->settings = settings;
    pthread_mutex_init(&tls->lock, NULL);
    arena_defer(arena, release_current, tls);
    *loaded = tls;
    return replace(tls, arena, &tls->first);
}

const struct error *tls_reload(struct tls *tls, struct arena *arena)
{
    struct pem_pair pair = {TEXT(""), TEXT("")};
    return replace(tls, arena, &pair);
}

const char *tls_first_certificate(const struct tls *tls)
{
    return tls->first.certificate.bytes;
}

const char *tls_first_key(const struct tls *tls)
{
    return tls->first.key.bytes;
}

struct certificate *tls_attach(struct tls *tls, void *session)
{
    pthread_mutex_lock(&tls->lock);
    struct certificate *certificate = tls->current;
    atomic_fetch_add(&certificate->references, 1);
    pthread_mutex_unlock(&tls->lock);
    gnutls_credentials_set(session, GNUTLS_CRD_CERTIFICATE, certificate->credentials);
    return certificate;
}
