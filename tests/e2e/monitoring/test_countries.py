"""A user who appears from a new country, as a file or a trusted proxy tells it."""

import pytest

from support.accounts import Person, add_user, fail
from support.countries import write_countries
from support.monitoring import WATCHED, alerts, new_package, settle
from support.packages import bearer, new_token
from support.waiting import eventually

PROXY, HEADER = "127.0.0.2", "CF-IPCountry"
VIETNAM, FRANCE, NAMELESS, UNLISTED = "127.0.1.1", "127.0.2.1", "127.0.3.1", "127.0.4.1"
NETWORKS = {"127.0.1.0/24": "VN", "127.0.2.0/24": "FR", "127.0.3.0/24": "", "2001:db8::/32": "JP"}


@pytest.fixture(scope="module")
def site(new_shared_site, tmp_path_factory):
    file = write_countries(tmp_path_factory.mktemp("countries") / "countries.mmdb", NETWORKS)
    settings = {"geoip_database": file, "country_header": HEADER, "trusted_proxies": PROXY}
    site = new_shared_site(**WATCHED, **settings).start()
    add_user(site, "admin", "root")
    return site


@pytest.fixture
def name(site):
    """A user who has been seen in Vietnam."""
    return Person(site, "manager", source=VIETNAM).name


def alerts_about(site, name):
    return [alert for alert in alerts(site, "new_country") if name in alert["message"]]


def reported(site, name):
    return sorted(alert["subject"][-2:] for alert in alerts_about(site, name))


def sign_in_by_proxy(site, name, address, country=None):
    Person(site, name=name, headers={"X-Forwarded-For": address, HEADER: country}, source=PROXY)


def test_only_a_second_country_is_new_and_only_once(site, name):
    for address in "127.0.1.2", NAMELESS, UNLISTED:
        Person(site, name=name, source=address)
    assert reported(site, name) == []
    Person(site, source=FRANCE)
    for address in FRANCE, VIETNAM, FRANCE:
        Person(site, name=name, source=address)
    (alert,) = alerts_about(site, name)
    assert (alert["subject"][-2:], alert["ip_address"], alert["count"]) == ("FR", FRANCE, 1)
    assert {event["actor"]["username"] for event in alert["events"]} == {name}
    assert site.events("alert")[-1]["metadata"]["notify"] == f"{name}@example.com"


def test_a_failed_login_neither_reports_a_country_nor_makes_it_known(site, name):
    fail(site, name, 1, FRANCE)
    assert reported(site, name) == []
    Person(site, name=name, source=FRANCE)
    assert reported(site, name) == ["FR"]


def test_the_file_is_asked_about_the_address_behind_a_proxy(site, name):
    for address in "2001:db8::1", f"::ffff:{FRANCE}":
        sign_in_by_proxy(site, name, address)
    assert reported(site, name) == ["FR", "JP"]


def test_a_trusted_proxys_header_goes_before_the_file_unless_it_names_no_country(site, name):
    for country in "XX", "T1", "", "France", "<>", "vn":
        sign_in_by_proxy(site, name, UNLISTED, country)
    assert reported(site, name) == []
    sign_in_by_proxy(site, name, FRANCE, "de")
    assert reported(site, name) == ["DE"]
    sign_in_by_proxy(site, name, FRANCE, "XX")
    assert reported(site, name) == ["DE", "FR"]


def test_the_header_of_anyone_else_neither_makes_nor_hides_a_new_country(site, name):
    Person(site, name=name, headers={HEADER: "DE"}, source=UNLISTED)
    Person(site, name=name, headers={HEADER: "VN"}, source=FRANCE)
    assert reported(site, name) == ["FR"]


def test_each_download_with_a_users_token_tells_its_country(site, name):
    owner = Person(site, name=name, source=VIETNAM)
    path, holder = new_package(owner), bearer(site, new_token(owner)["token"], source=PROXY)
    for country in "VN", "BR", "KE":
        holder.get(path, headers={HEADER: country}).expect(200)
    settle(site)
    assert reported(site, name) == ["BR", "KE"]


@pytest.mark.parametrize("file", ["missing.mmdb", "clock"])
def test_a_file_that_cannot_be_read_stops_the_start(site, file):
    variables = {"POSTERN_GEOIP_DATABASE": file, "POSTERN_LISTEN": "127.0.0.1:0"}
    said = site.run("serve", status=2, variables=variables).stderr
    assert f"geoip_database: cannot read {file}" in said


@pytest.fixture
def updated(new_site, tmp_path):
    """A site of its own, whose file a test may replace, and a user seen in Vietnam."""
    file = write_countries(tmp_path / "countries.mmdb", NETWORKS)
    site = new_site(**WATCHED, geoip_database=file).start()
    add_user(site, "admin", "root")
    return site, file, Person(site, source=VIETNAM).name


@pytest.mark.parametrize("way", ["overwritten", "renamed"])
def test_an_updated_file_is_loaded(updated, tmp_path, way):
    site, file, name = updated
    update = write_countries(tmp_path / "update.mmdb", {"127.0.2.0/24": "BE"})
    if way == "renamed":
        update.rename(file)
    else:
        file.write_bytes(update.read_bytes())
    eventually(lambda: "geoip_database: reloaded" in site.log)
    Person(site, name=name, source=FRANCE)
    assert reported(site, name) == ["BE"]


@pytest.mark.parametrize(
    "damage",
    [lambda whole: b"", lambda whole: whole[:500], lambda whole: bytes(500) + whole[500:]],
    ids=["emptied", "half-written", "with a hole"],
)
def test_the_former_copy_serves_while_the_file_is_damaged(updated, damage):
    site, file, name = updated
    file.write_bytes(damage(file.read_bytes()))
    Person(site, name=name, source=FRANCE)
    eventually(lambda: "the copy that was loaded before stays in use" in site.log)
    Person(site, name=Person(site, source=FRANCE).name, source=VIETNAM)
    assert sorted(alert["subject"][-2:] for alert in alerts(site, "new_country")) == ["FR", "VN"]
    assert site.log.count(f"cannot read {file}") == 1 and "reloaded" not in site.log
