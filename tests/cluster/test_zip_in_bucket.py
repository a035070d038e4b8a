"""The ZIP of an asset whose files are in a bucket."""

from threading import Barrier

from support.assets import Shop, ask


def test_the_files_of_a_zip_are_looked_for_at_once(mock_s3, mocked_site):
    site = mocked_site().start()
    shop = Shop(site)
    asset = shop.add_course("abc")
    url = ask(shop.buyer(asset), asset, json={"all": True}).expect(200).json["url"]
    together = Barrier(3, timeout=10)

    def answer_with_the_others(call):
        together.wait()
        return mock_s3.head(call)

    mock_s3.faults["head"] = [answer_with_the_others] * 3
    site.get(url).expect(200)
    assert not together.broken and not mock_s3.faults["head"]
