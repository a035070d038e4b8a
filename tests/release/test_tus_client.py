"""The real tus-js-client against one machine."""

from support.tus_client import upload_through_nginx


def test_tus_js_client_passes_a_cap_a_cut_and_a_killed_server(new_site, tmp_path):
    site = new_site(link_max_upload="1GiB").start()
    upload_through_nginx([site], tmp_path, {"60%": site.kill, "HEAD 423": site.start})
