"""The tutorial recipe, and the loading of its tables into id arrays, in vectorised pandas.

Usage: pandas_tables.py prepare ML_1M OUT, or pandas_tables.py load DATA. Prints seconds, without Python's start.
"""
import os
import sys
import time

import numpy as np
import pandas as pd

HISTORY = 4


def prepare(source: str, out: str) -> None:
    # Splitting at ':' and skipping the empty fields keeps the fast C parser.
    ratings = pd.read_csv(f"{source}/ratings.dat", sep=":", header=None, usecols=[0, 2, 4, 6]).set_axis(["user", "movie", "stars", "time"], axis=1)
    ratings = ratings.iloc[np.lexsort((ratings.time.values, ratings.user.values))].reset_index(drop=True)
    by_user = ratings.groupby("user", sort=False)
    place, count = by_user.cumcount().values, by_user.user.transform("size").values
    targets = np.flatnonzero((place > 0) & ((place % HISTORY == 0) | (place == count - 1)))
    lengths = (place[targets] - 1) % HISTORY + 1
    names, movies = np.arange(ratings.movie.max() + 1).astype(str).astype(object), ratings.movie.values
    columns = [names[np.where(offset < lengths, movies[np.minimum(targets - lengths + offset, len(movies) - 1)], 0)] for offset in range(HISTORY)]
    rows = pd.DataFrame({
        "user_id": ratings.user.values[targets],
        "sequence_movie_ids": columns[0] + "," + columns[1] + "," + columns[2] + "," + columns[3],
        "target_movie_id": movies[targets],
        "label": ratings.stars.values[targets],
    })
    assert len(rows) == 250_779
    is_test = np.random.default_rng(1).random(len(rows)) < 0.15
    os.makedirs(out, exist_ok=True)
    rows[~is_test].to_csv(f"{out}/train.csv", index=False)
    rows[is_test].to_csv(f"{out}/test.csv", index=False)
    pd.read_csv(f"{source}/users.dat", sep=":", header=None, usecols=[0, 2, 4, 6]).to_csv(f"{out}/users.csv", index=False)


def load(data: str) -> None:
    # Ids are text, as they are to SplitBst.
    rows = pd.concat(pd.read_csv(f"{data}/alice/{split}.csv", dtype={"user_id": str, "target_movie_id": str}) for split in ("train", "test"))
    histories = np.array(",".join(rows.sequence_movie_ids).split(","), dtype=object)
    movie_ids, _ = pd.factorize(np.concatenate([rows.target_movie_id.values, histories]))
    user_ids, users = pd.factorize(rows.user_id)
    profiles = pd.read_csv(f"{data}/bob/users.csv", dtype=str).set_index("user_id").reindex(users).apply(lambda column: pd.factorize(column)[0])
    assert len(movie_ids) == (HISTORY + 1) * len(user_ids) and len(profiles) == len(users) and (rows.label > 3).any()


started = time.perf_counter()
{"prepare": prepare, "load": load}[sys.argv[1]](*sys.argv[2:])
print("result", time.perf_counter() - started)
