"""The counterpart of EmbeddedStorage: a database, a bucket and Redis, for one site."""

import os
import secrets
import select
from functools import cache
from threading import Lock

import boto3
import psycopg2
from psycopg2.extras import RealDictCursor

from support.web import fetch

ACCESS_KEY, SECRET_KEY = "testkey", "testsecret"
PART_SIZE = 16 * 2**20


@cache
def s3_client(endpoint):
    keys = {"aws_access_key_id": ACCESS_KEY, "aws_secret_access_key": SECRET_KEY}
    return boto3.client("s3", endpoint_url=endpoint, region_name="us-east-1", **keys)


class Database:
    """Keeps its connection, since making one takes far longer than a query."""

    def __init__(self, url):
        self.url = url
        self.connection = None
        self.lock = Lock()

    def is_connected(self):
        """A server says nothing on an idle connection but goodbye."""
        if self.connection is None or self.connection.closed:
            return False
        socket = select.poll()
        socket.register(self.connection, select.POLLIN)
        return not socket.poll(0)

    def run(self, sql, values=None):
        with self.lock:
            if not self.is_connected():
                self.close()
                self.connection = psycopg2.connect(self.url, cursor_factory=RealDictCursor)
                self.connection.autocommit = True
            cursor = self.connection.cursor()
            cursor.execute(sql, values)
            return [dict(row) for row in cursor] if cursor.description else []

    def close(self):
        if self.connection:
            self.connection.close()


@cache
def main_database(server):
    """The one from which the others are created and dropped."""
    return Database(f"{server}/postgres")


def sparse_part(start, length, marks):
    part = bytearray(length)
    for position, mark in marks.items():
        for index, byte in enumerate(mark, position - start):
            if 0 <= index < length:
                part[index] = byte
    return part


class ClusterStorage:
    """On the services that all tests share, unless the URLs of others are given."""

    def __init__(self, data, postgres=None, redis=None, s3=None):
        self.data = data
        self.name = f"site{secrets.token_hex(8)}"
        self.server = postgres or os.environ["TEST_POSTGRES_URL"]
        self.settings = {
            "database": f"{self.server}/{self.name}",
            "redis": redis or os.environ["TEST_REDIS_URL"],
            "s3_endpoint": s3 or os.environ["TEST_S3_URL"],
            "s3_bucket": self.name,
            "s3_access_key": ACCESS_KEY,
            "s3_secret_key": SECRET_KEY,
        }
        self.s3 = s3_client(self.settings["s3_endpoint"])
        self.database = Database(self.settings["database"])
        self.has_database = False
        self.creation_lock = Lock()
        self.s3.create_bucket(Bucket=self.name)
        if postgres:
            self.prepare()

    def prepare(self, template="template1"):
        """Creates the database at its first use, by when it is known what it should start as."""
        with self.creation_lock:
            if not self.has_database:
                creation = f"CREATE DATABASE {self.name} TEMPLATE {template} STRATEGY FILE_COPY"
                main_database(self.server).run(creation)
                self.has_database = True

    def is_unused(self):
        return not self.has_database and not self.data.exists()

    def copy_database(self, template):
        self.prepare(template.name)

    def stay_connected(self):
        """It always does."""

    def disconnect(self):
        self.database.close()

    def query(self, sql, *values):
        self.prepare()
        sql = sql.replace("%", "%%").replace("?", "%s")
        return self.database.run(sql, values)

    def dump(self):
        tables = self.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        rows = [self.query(f"SELECT * FROM {table['tablename']}") for table in tables]
        return repr(rows).encode()

    def pages(self):
        pages = self.s3.get_paginator("list_objects_v2").paginate(Bucket=self.name)
        return [page["Contents"] for page in pages if "Contents" in page]

    def objects(self):
        return {item["Key"] for page in self.pages() for item in page}

    def keys(self):
        uploads = self.s3.list_multipart_uploads(Bucket=self.name).get("Uploads", [])
        spools = self.data.glob("files/postern/incoming/*")
        unfinished = {upload["Key"] for upload in uploads}
        return self.objects() | unfinished | {f"postern/incoming/{path.name}" for path in spools}

    def read(self, key):
        return self.s3.get_object(Bucket=self.name, Key=key)["Body"].read()

    def write(self, key, content):
        self.s3.put_object(Bucket=self.name, Key=key, Body=content)

    def write_sparse(self, key, size, marks):
        """The zeros are all sent, and the server compresses them."""
        target = {"Bucket": self.name, "Key": key}
        target["UploadId"] = self.s3.create_multipart_upload(**target)["UploadId"]
        parts = []
        for number, start in enumerate(range(0, size, PART_SIZE), 1):
            part = sparse_part(start, min(PART_SIZE, size - start), marks)
            etag = self.send_part({**target, "PartNumber": number}, part)
            parts.append({"PartNumber": number, "ETag": etag})
        self.s3.complete_multipart_upload(**target, MultipartUpload={"Parts": parts})

    def send_part(self, target, content):
        """Goes to a signed URL, since boto3 itself would hash every byte twice."""
        url = self.s3.generate_presigned_url("upload_part", target)
        return fetch("PUT", url, body=content).expect(200).headers["ETag"]

    def remove(self, key):
        self.s3.delete_object(Bucket=self.name, Key=key)

    def close(self):
        """Empties the bucket too, since its objects take the server's memory."""
        self.database.close()
        main_database(self.server).run(f"DROP DATABASE IF EXISTS {self.name} WITH (FORCE)")
        for page in self.pages():
            objects = [{"Key": item["Key"]} for item in page]
            self.s3.delete_objects(Bucket=self.name, Delete={"Objects": objects, "Quiet": True})
