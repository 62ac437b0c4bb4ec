"""Spark in local mode, on the loopback address. All its tests are here, to share one session."""

import os
import shutil

import pytest

from linmeans import DataError, OneWayModel
from tests.engine_checks import BASE, Essentials, changed

if not shutil.which("java") and not shutil.which(f"{os.environ.get('JAVA_HOME')}/bin/java"):
    pytest.skip("Spark needs Java, which is not installed", allow_module_level=True)
sql = pytest.importorskip("pyspark.sql", reason="pyspark is not installed")
pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

pytestmark = pytest.mark.xdist_group("spark")

SETTINGS = {
    "spark.master": "local[1]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.ansi.enabled": "true",
    # For tiny tables, compiling and planning cost more than they save.
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
}


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = {"spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse"))}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        session = sql.SparkSession.builder.config(map=SETTINGS | folder).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


def write(columns, path):
    names = [f"x{at}" for at in range(len(columns))]
    parquet.write_table(pa.table(list(columns.values()), names), path, compression="none")


@pytest.fixture
def lazy(spark, tmp_path):
    def frame(columns):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.parquet"
        write(columns, path)
        return spark.read.parquet(str(path)).toDF(*columns)

    return frame


class TestSpark(Essentials):
    pass


def test_a_file_that_changes_or_goes(lazy, tmp_path):
    model = OneWayModel("y ~ g", lazy(BASE))
    write(changed("y", 1, 6.5), tmp_path / "0.parquet")
    with pytest.raises(DataError, match=r"has changed since|could not read the table"):
        model.levene()
    (tmp_path / "0.parquet").unlink()
    with pytest.raises(DataError, match="could not read the table"):
        model.levene()
