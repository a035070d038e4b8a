"""A seller's day: an order comes in, is paid, and is refunded."""

from support.sales import Seller


def test_the_seller_sees_an_order_and_its_revenue_and_a_refund_ends_the_download(new_site, browser):
    site = new_site().start()
    seller = Seller(site)
    order = seller.place(seller.priced(title="Field notes"))
    browser.resize(360)
    browser.sign_in(site, "manager")
    browser.open(f"{site.url}/admin")
    assert "Revenue" not in browser.text
    browser.press("Show waiting orders")
    assert "ana@example.com" in browser.text and browser.overflow == 0
    browser.press(order["reference"])
    browser.submit("Mark paid")
    link = browser.find("#order-url").get_property("value")
    assert browser.overflow == 0
    browser.open(f"{site.url}/admin")
    assert browser.find(".revenue .total").text == "19.90 EUR" and browser.overflow == 0

    browser.open(link)
    with browser.other_tab():
        browser.open(f"{site.url}/admin/orders/{order['id']}")
        browser.click("Refund")
        assert "send 19.90 EUR back to the buyer yourself" in browser.text
        browser.submit("Yes, refund it")
        assert browser.find(".lead .badge").text.lower() == "refunded"
        browser.open(f"{site.url}/admin")
        assert "19.90" not in browser.text
    # The buyer's page was opened before the refund, and still has its button.
    browser.press("Download")
    assert "refunded" in browser.text and not list(browser.downloads.iterdir())
