"""Doing what alerts watch for, and reading what they made of it."""


from support.accounts import Person, log_in
from support.blog import listed, new_word
from support.packages import archive, new_name, new_token, publish

ALERTS = "/api/admin/alerts"
# Failed logins are neither held nor locked out, and the real disk raises no alert.
WATCHED = {
    **{f"rate_limit_{kind}": 1_000_000 for kind in ("public", "auth", "admin")},
    "revoked_token_block": 0,
    "login_delay": 0,
    "lockout_address_failures": 100,
    "alert_disk_percent": 0,
    "tier_free_hourly": 0,
}


def root(site):
    """A new session each time, since tests move the clock."""
    return Person(site, name="root")


def settle(site):
    """A stop writes all that is queued, sooner and more surely than a wait."""
    site.restart()


def run_jobs(site):
    """Those that are due run at a start, and a stop waits for them."""
    site.restart().restart()


def alerts(site, rule, **facts):
    found = listed(root(site), ALERTS, q=rule, per_page=100)
    return [alert for alert in found if {"rule": rule, **facts}.items() <= alert.items()]


def counts(site, rule, **facts):
    return [alert["count"] for alert in alerts(site, rule, **facts)]


def guess(site, address, times):
    """Failed logins, which are written before their reply."""
    for _ in range(times):
        log_in(site, new_word(), "wrong", address).expect(401)


def send_bad_key(site, address):
    site.get("/api/links", headers={"X-API-Key": "0" * 64}, source=address).expect(403)


def new_package(person):
    """The path of its archive."""
    name = new_name()
    publish(person, archive(name)).expect(200)
    return f"/api/packages/{name}/download/1.0.0"


def download(holder, path, times):
    for _ in range(times):
        holder.get(path).expect(200)


def revoked_token(person):
    token = new_token(person)
    person.delete(f"/api/tokens/{token['token_id']}").expect(200)
    return token


def subject_of(token):
    return f"token:{token['token_id']}"
