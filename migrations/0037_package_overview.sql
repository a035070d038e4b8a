-- For the dashboard: the most downloaded packages, and the size of all versions without reading
-- their rows, which hold READMEs.
CREATE INDEX packages_by_downloads ON packages (download_count) WHERE download_count > 0;
CREATE INDEX package_versions_by_size ON package_versions (file_size);
