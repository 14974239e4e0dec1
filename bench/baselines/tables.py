"""Divides public tables between two parties, and fits scikit-learn's models on both parties' columns together.

Usage: tables.py DATA OUT. DATA holds adult/ and fate/. Prints each table's test figures: the AUC, or the R2 of a count.
"""
import os
import sys

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import r2_score, roc_auc_score

ADULT = "age workclass fnlwgt education education_num marital_status occupation relationship race sex capital_gain capital_loss hours_per_week native_country income".split()
ADULT_AT_BOB = ["age", "sex", "occupation", "native_country"]
FATE_LABELS = {"default_credit": "y", "breast": "y", "vehicle_scale": "y", "dvisits": "doctorco"}


def pooled(train: pd.DataFrame, test: pd.DataFrame, bob: pd.DataFrame, label: str) -> tuple[float, float]:
    columns = pd.get_dummies(pd.concat([train, test]).merge(bob, on="id", how="left").drop(columns=["id", label])).astype(float).values
    known = columns[: len(train)]
    columns = (columns - known.mean(0)) / np.maximum(known.std(0), 1e-9)
    is_count = label == "doctorco"

    def figure(model) -> float:
        model.fit(columns[: len(train)], train[label])
        if is_count:
            return r2_score(test[label], model.predict(columns[len(train) :]))
        chances = model.predict_proba(columns[len(train) :])
        return roc_auc_score(test[label], chances[:, 1] if chances.shape[1] == 2 else chances, multi_class="ovr")

    def boosting(seed: int):
        settings = dict(learning_rate=0.05, max_iter=1000, early_stopping=True, random_state=seed)
        return HistGradientBoostingRegressor(loss="poisson", **settings) if is_count else HistGradientBoostingClassifier(**settings)

    linear = PoissonRegressor(alpha=0.01) if is_count else LogisticRegression(max_iter=1000)
    return figure(linear), np.mean([figure(boosting(seed)) for seed in range(3)])


def write(name: str, rows: pd.DataFrame, training: int, bob: pd.DataFrame, label: str | None) -> None:
    folder = f"{sys.argv[2]}/{name}"
    os.makedirs(folder)
    for file, table in {"train": rows[:training], "test": rows[training:], "bob": bob}.items():
        table.to_csv(f"{folder}/{file}.csv", index=False)
    if label:
        print(name, "linear %.4f boosting %.4f" % pooled(rows[:training], rows[training:], bob, label))


data = sys.argv[1]
first = pd.read_csv(f"{data}/adult/adult.data", names=ADULT, skipinitialspace=True)
adult = pd.concat([first, pd.read_csv(f"{data}/adult/adult.test.gz", names=ADULT, skipinitialspace=True, skiprows=1)], ignore_index=True)
adult = adult.assign(id=adult.index + 1, income=adult.income.str.rstrip("."))
alice, at_bob = adult.drop(columns=ADULT_AT_BOB), adult[["id", *ADULT_AT_BOB]]
write("adult", alice, len(first), at_bob, "income")
single = alice.assign(never_married=(alice.marital_status == "Never-married").astype(int))
write("two-tasks", single.drop(columns=["marital_status", "relationship"]), len(first), at_bob, None)
for name, label in FATE_LABELS.items():
    guest = pd.read_csv(f"{data}/fate/{name}_hetero_guest.csv").sample(frac=1, random_state=0)
    write(name, guest, int(0.8 * len(guest)), pd.read_csv(f"{data}/fate/{name}_hetero_host.csv"), label)
