"""An authenticator app. Its codes come from oathtool."""

import subprocess

from support.accounts import PASSWORD, Person

STEP = 30


class Authenticator:
    def __init__(self, site, secret):
        self.site, self.secret = site, secret
        self.recovery_codes = []
        self.last_step = 0

    def code_at(self, step):
        command = ["oathtool", "--totp", "--base32", f"--now=@{step * STEP}", self.secret]
        return subprocess.check_output(command, text=True, timeout=30).strip()

    @property
    def step(self):
        return int(self.site.now()) // STEP

    def code(self):
        """One that has not been given before. If there is none yet, the site's clock moves on."""
        self.last_step = max(self.last_step + 1, self.step)
        if self.last_step > self.step + 1:
            self.site.advance((self.last_step - self.step) * STEP)
        return self.code_at(self.last_step)

    def wrong_code(self):
        near = {self.code_at(self.step + drift) for drift in range(-1, 3)}
        return min({str(digit) * 6 for digit in range(5)} - near)

    def spare(self):
        """The next recovery code."""
        return self.recovery_codes.pop()


def enrol(person):
    """Turns the second factor on for a Person, and returns their app."""
    begun = person.post("/api/auth/totp", json={"password": PASSWORD}).expect(200).json
    app = Authenticator(person.site, begun["secret"])
    reply = person.post("/api/auth/totp/confirm", json={"code": app.code()}).expect(200)
    app.recovery_codes = reply.json["recovery_codes"]
    return app


def log_in_with(site, name, otp, password=PASSWORD, source=None):
    fields = {"username": name, "password": password, "otp": otp}
    return site.post("/api/auth/login", json=fields, source=source)


def issue_factor(site):
    """Enrols a new user and spends a recovery code. Returns plain JSON for check_factor()."""
    person = Person(site)
    app = enrol(person)
    spent = app.spare()
    log_in_with(site, person.name, spent).expect(200)
    codes = {"spent": spent, "unspent": app.spare(), "last_step": app.last_step}
    return {"name": person.name, "secret": app.secret, **codes}


def check_factor(site, factor):
    """Shows that the factor works on a copy of its site. It passes once on each copy."""
    name, app = factor["name"], Authenticator(site, factor["secret"])
    app.last_step = factor["last_step"]
    assert log_in_with(site, name, None).expect(401).json["error"] == "otp_required"
    log_in_with(site, name, app.code()).expect(200)
    log_in_with(site, name, factor["unspent"]).expect(200)
    log_in_with(site, name, factor["spent"], source="127.0.0.9").expect(401)
