"""Streams from a bucket, on two nodes."""

from support.accounts import Person
from support.courses import FILM, Course
from support.nodes import second_node, through
from support.purchases import get_range


def test_a_stream_is_never_redirected_and_ends_at_once_on_another_node(new_site):
    site = new_site(delivery="redirect", cache_max_file=0).start()
    course, admin = Course(site), Person(site, "admin")
    with second_node(site) as other:
        revoked, disabled = (through(other, course.buyer()) for _ in range(2))
        for buyer in revoked, disabled:
            assert buyer.get(course.stream()).expect(200).body == FILM
            assert get_range(buyer, course.stream(), "100-199").expect(206).body == FILM[100:200]
        course.shop.act("revoke", revoked.code)
        get_range(revoked, course.stream()).expect(403)
        admin.patch(f"/api/admin/users/{disabled.name}", json={"is_disabled": True}).expect(200)
        get_range(disabled, course.stream()).expect(401)
