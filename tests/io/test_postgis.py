# ruff: noqa: F811
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import pg8000.native
import pytest
from reported import HOSTILE, hostile, plain, rich, run_valley
from services import free_port, postgres  # noqa: F401

from headrace import OutputError
from headrace.api.saving import save_to_postgis
from headrace.io.remote.postgis import check_database

LAYERS = "plants structures rivers nodes basins exclusions viewshed potential_network areas"


@pytest.fixture
def sql(postgres):
    url = urlsplit(postgres)
    options = {"host": url.hostname, "port": url.port, "password": url.password}
    with closing(pg8000.native.Connection(url.username, database="postgres", **options)) as link:
        yield link.run


def with_crs(results, crs):
    layers = {name: getattr(results, name) for name in LAYERS.split()[:-2]}
    return replace(results, **{n: t.set_crs(crs, allow_override=True) for n, t in layers.items()})


def test_every_layer_arrives_with_its_crs_and_index(postgres, sql):
    results = rich()
    save_to_postgis(results, postgres)
    for name in (*LAYERS.split(), "frontier"):
        assert sql(f"SELECT count(*) FROM headrace.{name}") == [[len(getattr(results, name))]]
    registered = sql(
        "SELECT f_table_name, srid FROM geometry_columns WHERE f_table_schema = 'headrace'"
    )
    assert dict(registered) == dict.fromkeys(LAYERS.split(), 32632)
    indexed = "SELECT tablename FROM pg_indexes WHERE schemaname = 'headrace' AND indexdef ~ 'gist'"
    assert sorted(name for [name] in sql(indexed)) == sorted(LAYERS.split())
    stored = sql("SELECT npv, ST_Length(geom), caveats FROM headrace.plants ORDER BY plant_id")
    assert stored == results.plants[["npv", "length_m", "caveats"]].to_numpy().tolist()
    assert sql("SELECT count(river_1km_head_m) FROM headrace.potential_network") == [[59]]
    assert sql("SELECT summary FROM headrace.summary") == [[results.summary]]


def test_a_second_run_replaces_the_first_and_keeps_views(postgres, sql):
    save_to_postgis(plain(), postgres, schema="again")
    sql("CREATE VIEW again.mine AS SELECT plant_id, geom FROM again.plants")
    fewer = replace(plain(), plants=plain().plants.head(2))
    save_to_postgis(fewer, postgres, schema="again")
    assert sql("SELECT count(*) FROM again.mine") == [[2]]
    with pytest.raises(OutputError, match="Drop the views"):
        save_to_postgis(rich(), postgres, schema="again")  # which has more columns
    sql("DROP VIEW again.mine")
    save_to_postgis(rich(), postgres, schema="again")
    assert sql("SELECT count(npv_p50) FROM again.plants") == [[6]]
    save_to_postgis(run_valley({"terrain.min_catchment_km2": 1000}), postgres, schema="again")
    assert sql("SELECT count(*) FROM again.nodes") == [[0]]


def test_a_failure_at_the_last_table_changes_nothing(postgres, sql):
    save_to_postgis(plain(), postgres, schema="whole")
    sql("DROP TABLE whole.summary; CREATE TABLE whole.summary AS SELECT 'mine' AS whose")
    with pytest.raises(OutputError, match=r"whole\.summary was not written by Headrace"):
        save_to_postgis(rich(), postgres, schema="whole")
    assert sql("SELECT npv FROM whole.plants WHERE plant_id = 1") == [[plain().plants["npv"][0]]]
    assert sql("SELECT * FROM whole.summary") == [["mine"]]


def test_two_writers_at_once_leave_one_whole_set(postgres, sql):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda r: save_to_postgis(r, postgres, schema="race"), [plain(), rich()]))
    [[total, stated]] = sql(
        "SELECT sum(npv), (SELECT summary -> 'npv' FROM race.summary) FROM race.plants"
    )
    assert total == pytest.approx(stated)


@pytest.mark.parametrize("schema", [*HOSTILE, "a:b %s ü"])
def test_users_text_stays_text(postgres, sql, schema):
    sql("CREATE TABLE IF NOT EXISTS x ()")
    save_to_postgis(hostile(), postgres, schema=schema)
    quoted = schema.replace('"', '""')
    turbines = sql(f'SELECT turbine FROM "{quoted}".plants ORDER BY plant_id LIMIT 4')
    assert tuple(text for [text] in turbines) == HOSTILE
    assert sql("SELECT count(*) FROM x") == [[0]]


def test_a_crs_without_a_code_is_stored_as_longitude_and_latitude(postgres, sql):
    centred = "+proj=laea +lat_0=30 +lon_0=80 +x_0={} +y_0={} +datum=WGS84"
    crs = centred.format(*plain().plants.loc[0, ["return_x", "return_y"]])
    save_to_postgis(with_crs(plain(), crs), postgres, schema="laea")
    end = "SELECT ST_AsEWKT(ST_SnapToGrid(ST_EndPoint(geom), 0.001)) FROM {}.plants WHERE fid = 1"
    assert sql(end.format("laea")) == [["SRID=4326;POINT(80 30)"]]
    save_to_postgis(with_crs(plain(), 'LOCAL_CS["site",UNIT["metre",1]]'), postgres, schema="site")
    assert sql(end.format("site"))[0][0].startswith("POINT(501215 ")


def test_a_user_with_one_schema_can_write_there_and_only_there(postgres, sql, monkeypatch):
    sql("CREATE EXTENSION IF NOT EXISTS postgis; CREATE USER ann PASSWORD 'p@ss/w#rd'")
    sql("CREATE SCHEMA hers AUTHORIZATION ann")
    place = postgres.partition("@")[2]
    save_to_postgis(plain(), f"postgres://ann:p%40ss%2Fw%23rd@{place}", schema="hers")
    assert sql("SELECT count(*) FROM hers.plants") == [[6]]
    monkeypatch.setenv("PGPASSWORD", "p@ss/w#rd")
    check_database(f"postgresql://ann@{place}", "hers")
    assert sql("SELECT count(*) FROM pg_tables WHERE schemaname = 'hers'") == [[11]]
    with pytest.raises(OutputError, match="Ask the database's owner"):
        check_database(f"postgresql://ann@{place}", "other")
    sql("CREATE DATABASE bare OWNER ann")
    with pytest.raises(OutputError, match="CREATE EXTENSION postgis"):
        check_database(f"postgresql://ann@{place}".removesuffix("postgres") + "bare", "hers")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("postgresql://headrace:hunter2@{server}/postgres", "Check the user and the password"),
        ("postgresql://headrace:hunter2@127.0.0.1:{closed}/x", "no connection"),
        ("postgresql://headrace:hunter2@/x?host={folder}", "no connection"),
        ("postgresql://headrace:hunter2@{server}/x?sslmode=require", "refuses SSL"),
        ("postgresql://headrace:hunter2@{server}/x?sslmode=yes", "sslmode must be"),
        ("postgresql://headrace@{server}/x?password=hunter2", "only the options"),
        ("postgresql://headrace:12/hunter2@{server}/x", "cannot be read"),
        ("postgresql://headrace:hunter2#@{server}/x", "cannot be read"),
        ("mysql://headrace:hunter2@{server}/x", "cannot be read"),
        ("password=hunter2", "cannot be read"),
        ("{good}x", "Create the database first"),
    ],
)
def test_errors_give_a_remedy_and_never_the_password(postgres, tmp_path, url, message):
    server = postgres.partition("@")[2].partition("/")[0]
    url = url.format(server=server, closed=free_port(), good=postgres, folder=tmp_path)
    with pytest.raises(OutputError, match=message) as caught:
        save_to_postgis(plain(), url)
    printed = "".join(traceback.format_exception(caught.value))
    assert "hunter2" not in printed
    assert urlsplit(postgres).password not in printed


def test_a_missing_extra_or_a_bad_schema_is_named(postgres, monkeypatch):
    with pytest.raises(OutputError, match="1 to 63"):
        save_to_postgis(plain(), postgres, schema="x" * 64)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(OutputError, match=r'pip install "headrace\[postgis]"'):
        save_to_postgis(plain(), postgres)
