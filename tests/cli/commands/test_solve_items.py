import csv
from pathlib import Path

from pyarrow import parquet

ROWS = "doc_id,x,y,weight,title\na,0,0,1,left\nb,1,0,1,middle\nc,2,0,1,right\nd,50,0,1,far\n"


def test_facilities_on_input_points_carry_their_ids_and_kept_columns(cli):
    Path("rows.csv").write_text(ROWS)
    Path("open.csv").write_text("x,y\n50,1\n")
    cli("solve rows.csv -f 5 --discrete --facilities plan.csv --keep title")
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert {(row["x"], row["id"], row["title"]) for row in rows} == {("1", "b", "middle"), ("50", "d", "far")}
    cli("solve rows.csv -f 5 --discrete --existing open.csv --id-column none --facilities plan.parquet")
    assert parquet.read_table("plan.parquet")["line"].to_pylist() == [None, 3]
    assert "--discrete" in cli("solve rows.csv -f 5 --facilities plan.csv --keep title", status=2).stderr


def test_cosine_points_to_normalize(cli):
    assert "--normalize" in cli("solve -f 5 --metric cosine", status=2).stderr
