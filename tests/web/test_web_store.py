"""The store, on SQLite and on a real PostgreSQL server."""

import os
import re
import sqlite3
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import pytest
import sqlalchemy as sql
from services import postgres  # noqa: F401
from web_site import ODD_NAMES, OPERATOR, VILLAGE, serving, write_study

from headrace.web.store.connection import Database, StoreError
from headrace.web.store.schema import MIGRATIONS, migrate
from headrace.web.store.submissions import Store, StoreFullError

ROW = {
    **dict.fromkeys(["study", "name", "status", "reason", "currency", "caveats"], "गाउँ"),
    **dict.fromkeys(["contact", "note", "request"], ""),
    **dict.fromkeys(["lon", "lat", "cost_of_1_kw", "household_kw"], 85.123456789),
    **{"households": 3, "reference_price_per_kw": 1.0},
}


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    if request.param == "sqlite":
        return str(tmp_path / "a store?.sqlite")
    url, name = request.getfixturevalue("postgres"), f"store_{uuid.uuid4().hex}"
    with closing(Database(url)) as database, database.reading() as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT")
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    return f"{url.rpartition('/')[0]}/{name}"


def test_submissions_are_saved_exported_and_deleted(place, tmp_path):
    with serving(write_study(tmp_path), store=place) as api:
        saved = [api.post("submissions", json=VILLAGE | {"name": n}).json() for n in ODD_NAMES]
        assert api.get("submissions").json()["features"] == saved
        api.delete(f"submissions/{saved[0]['properties']['id']}", headers=OPERATOR)
        export = api.get("submissions/export?format=geojson", headers=OPERATOR).json()
    assert [one["properties"]["name"] for one in export["features"]] == ODD_NAMES[1:]


def test_servers_that_share_a_store_keep_its_limit(place):
    def open_and_add(number):
        with closing(Store(place)) as store, suppress(StoreFullError):
            return store.add(ROW, str(number), most_rows=5)["id"]
        return None

    with ThreadPoolExecutor(8) as pool:
        acknowledged = set(pool.map(open_and_add, range(8))) - {None}
    with closing(Store(place)) as store:
        rows = store.rows(["id", "name", "lon"])
    assert len(rows) == 5 and {row["id"] for row in rows} == acknowledged
    assert (rows[0]["name"], rows[0]["lon"]) == (ROW["name"], ROW["lon"])


def test_migrations_happen_whole_and_once_and_a_newer_store_is_refused(place):
    with closing(Store(place)) as store:
        store.add(ROW, None, 9)
    add = ["ALTER TABLE headrace_submissions ADD COLUMN visits INTEGER DEFAULT 0"]
    count = ["UPDATE headrace_submissions SET visits = visits + households"]
    with closing(Database(place)) as database:
        with pytest.raises(StoreError):
            migrate(database, [*MIGRATIONS, add, ["SELECT * FROM no_such_table"]])
        with closing(Store(place)) as store:
            assert "visits" not in store.columns
        for _ in range(2):
            migrate(database, [*MIGRATIONS, add, count])
        with pytest.raises(StoreError, match=f"schema version {len(MIGRATIONS) + 2}.*Upgrade"):
            Store(place)
        with database.reading() as connection:
            assert connection.scalars(
                sql.text("SELECT visits FROM headrace_submissions")
            ).all() == [3]


def test_other_files_are_left_alone(tmp_path):
    text, other = tmp_path / "notes.txt", tmp_path / "other.sqlite"
    text.write_text("Not a database. " * 20)
    with closing(sqlite3.connect(other)) as connection:
        connection.execute("CREATE TABLE theirs (x)")
    for path in (text, other):
        before = path.read_bytes()
        with pytest.raises(StoreError, match=path.name):
            Store(path)
        assert path.read_bytes() == before
    with pytest.raises(StoreError, match="folder"):
        Store(tmp_path / "missing" / "store.sqlite")


def test_no_message_holds_the_password(postgres):  # noqa: F811
    for url in (
        postgres.replace("-word", "-wrong"),
        postgres.replace("-word", "@s3cret"),
        postgres.replace("://", ":/"),
        postgres.removeprefix("postgresql://"),
        f"{postgres}_missing",
        f"{postgres}?password=s3cret",
        f"{postgres}?sslmode=require",
    ):
        with pytest.raises(StoreError) as error:
            Store(url)
        assert "s3cret" not in str(error.value)
    with closing(Database(postgres)) as database:
        assert "s3cret" not in database.name


@pytest.mark.newest_only
def test_what_was_acknowledged_survives_a_kill(place, tmp_path):
    command = [sys.executable, "-m", "headrace", "serve", write_study(tmp_path), "--port", "0"]
    environment = os.environ | {"HEADRACE_STORE": place, "HEADRACE_TOKEN": ""}
    acknowledged, printed = [], ""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            while not (found := re.search(r"Open (http://127\.0\.0\.1:\d+/)", printed)):
                line = server.stdout.readline()
                assert line, printed
                printed += line
            token = re.search(r"token.*: (\S+)", printed)[1]

            def save_until_killed(_):
                with suppress(httpx.TransportError):
                    while (response := api.post("submissions", json=VILLAGE)).status_code == 201:
                        acknowledged.append(response.json()["properties"]["id"])
                        if len(acknowledged) >= 20:
                            server.kill()

            with httpx.Client(base_url=f"{found[1]}api/v1/", timeout=60, trust_env=False) as api:
                operator = {"Authorization": f"Bearer {token}"}
                assert api.get("submissions/export", headers=operator).status_code == 200
                with ThreadPoolExecutor(4) as pool:
                    list(pool.map(save_until_killed, range(4)))
        finally:
            server.kill()
    with closing(Store(place)) as store:
        assert {row["id"] for row in store.rows(["id"])} >= set(acknowledged)
    assert len(acknowledged) >= 20 and "s3cret" not in printed
