"""Sites that skip the migrations, which take most of the time of a first start."""

from support.site import Site


class Templates:
    """One migrated database of each kind, which the program makes when it is first needed."""

    def __init__(self, folder):
        self.folder = folder
        self.sites = {}

    def storage_of_kind(self, kind):
        if kind not in self.sites:
            site = Site(self.folder / kind.__name__, kind)
            site.run("user", "list")
            # Without the fingerprints of keys, the program takes a database for that of a new site.
            site.storage.query("DELETE FROM installation")
            site.storage.disconnect()
            self.sites[kind] = site
        return self.sites[kind].storage

    def close(self):
        for site in self.sites.values():
            site.close()


class PremigratedSite(Site):
    """If serving is the first thing that it does, its database starts as a copy of a template.

    It still makes its own keys, and all else that a first start makes. While it serves, its
    storage keeps one connection for the test's queries.
    """

    def __init__(self, templates, folder, /, **settings):
        super().__init__(folder, **settings)
        self.templates = templates

    def start(self, **process_options):
        expected = {"data": self.data, "database": self.storage.settings.get("database")}
        uses_storage = all(self.settings.get(name) == value for name, value in expected.items())
        if uses_storage and self.storage.is_unused():
            self.storage.copy_database(self.templates.storage_of_kind(type(self.storage)))
        super().start(**process_options)
        self.storage.stay_connected()
        return self

    # An open connection would keep SQLite's log from being folded in at a stop, and would itself
    # fold it in after a kill.
    def stop(self):
        self.storage.disconnect()
        super().stop()

    def kill(self):
        self.storage.disconnect()
        super().kill()

    def wait(self):
        self.storage.disconnect()
        return super().wait()
