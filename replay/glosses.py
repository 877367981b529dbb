"""WordNet's glosses as two tables of documents, in which one topic has grown. docs/embeddings.md uses them.

It needs the glosses' vectors in STREAMUFL_VECTORS, and WordNet 3.0's data files in STREAMUFL_WORDNET.
"""

import os
from functools import cache
from pathlib import Path

import click
import numpy as np
import pyarrow as pa
from pyarrow import parquet

from replay import datasets

FOLDER = Path(os.environ.get("STREAMUFL_WORDNET", "/usr/share/wordnet"))
# The numbers that WordNet's lexicographers gave to some of its subjects.
TOPICS = {"animal": 5, "body": 8, "food": 13, "location": 15, "plant": 20, "possession": 21, "substance": 27}


@cache
def texts_and_topics() -> tuple[np.ndarray, np.ndarray]:
    """In the order of the vectors."""
    parts = ((FOLDER / f"data.{part}").read_text("latin-1") for part in ("noun", "verb", "adj", "adv"))
    lines = [line for part in parts for line in part.splitlines() if line[0].isdigit()]
    texts = [line.split("|", 1)[1].split('; "')[0].strip() for line in lines]
    return np.array(texts, object), np.array([int(line.split(maxsplit=2)[1]) for line in lines])


@click.command(help=__doc__)
def main() -> None:
    vectors, (texts, topics) = datasets.load("glosses"), texts_and_topics()
    order = np.random.default_rng(0).permutation(len(texts))
    food, others = (order[(topics[order] == TOPICS["food"]) == kind] for kind in (True, False))
    months = {"march": [others[:19_900], food[:100]], "april": [others[19_900:37_900], food[100:2100]]}
    for month, parts in months.items():
        rows = np.sort(np.concatenate(parts))
        embedding = pa.FixedSizeListArray.from_arrays(vectors[rows].ravel(), vectors.shape[1])
        table = pa.table({"doc_id": rows, "text": texts[rows], "embedding": embedding})
        parquet.write_table(table, f"{month}.parquet")


if __name__ == "__main__":
    main()
