"""Turns LendingClub's public loans into the submission of docs/lendingclub-study.md.

python -m scripts.lendingclub lendingclub.csv lendingclub
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

HORIZONS = range(6, 37, 6)
DEFAULT_LAG = 4  # months from the last payment to default
FEATURES = [
    *("funded", "int_rate", "term", "history_months", "emp_length", "home_ownership", "annual_inc"),
    *("verification_status", "purpose", "dti", "delinq_2yrs", "inq_last_6mths", "mths_since_last_delinq"),
    *("open_acc", "pub_rec", "revol_bal", "revol_util", "total_acc"),
]
ROLES = {"id": "loan_no", "pd": "pd_12m", "default": "bad_12m", "grade": "grade", "ead": "funded"}
ROLES |= {"time": "months", "event": "outcome", "amount": "funded", "rate": "int_rate", "term": "term"}
ROLES |= {"received": "total_paid"}
MANIFEST = {
    "format": 1,
    "institution": "LendingClub (public data)",
    "model": "Constructed PDs: each grade's default rates in 2007-2010",
    "currency": "USD",
    "data": "loans.csv",
    "development": "development.csv",
    "columns": ROLES,
    "constants": {"asset_class": "other_retail", "lgd": 0.75},
    "grades": list("ABCDEFG"),
    "events": {"default": ["Charged Off"], "prepaid": ["Prepaid"], "matured": ["Matured"]},
    "curve": {
        "kind": "cumulative_pd",
        "prepayment": "competing",
        "columns": {m: f"pd_{m}m" for m in HORIZONS},
    },
    "features": FEATURES,
    "segments": ["term", "home_ownership"],
}


def _month(dates: pd.Series) -> pd.Series:
    days = pd.to_datetime(dates, format="ISO8601")
    return 12 * days.dt.year + days.dt.month


def prepare(raw: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The development loans, issued up to 2010, and the validation loans of 2011."""
    status = raw["loan_status"].str.removeprefix("Does not meet the credit policy. Status:")
    if unfinished := sorted(set(status.fillna("blank")) - {"Charged Off", "Fully Paid"}):
        raise ValueError(f"every loan must have ended, but some have the status {', '.join(unfinished)}")
    issued, charged_off = _month(raw["issue_d"]), status == "Charged Off"
    last_paid = (_month(raw["last_pymnt_d"]) - issued).fillna(0)
    months = (last_paid + DEFAULT_LAG * charged_off).clip(1, raw["term"]).astype(int)
    loans = raw.assign(
        loan_no=[f"L{number + 1:06}" for number in range(len(raw))],
        funded=raw["funded_amnt"],
        total_paid=raw["total_pymnt"].round(2),
        history_months=issued - _month(raw["earliest_cr_line"]),
        emp_length=raw["emp_length"].where(raw["emp_length"] != "n/a"),
        months=months,
        outcome=np.select([charged_off, months < raw["term"]], ["Charged Off", "Prepaid"], "Matured"),
        bad_12m=(charged_off & (months <= 12)).astype(int),
    )
    year = (issued - 1) // 12
    for horizon in HORIZONS:
        rates = (charged_off & (months <= horizon))[year <= 2010].groupby(raw["grade"]).mean()
        loans[f"pd_{horizon}m"] = raw["grade"].map(rates).round(6)
    loans = loans[list(dict.fromkeys([*ROLES.values(), *FEATURES, *(f"pd_{m}m" for m in HORIZONS)]))]
    return loans[year <= 2010], loans[year == 2011]


def write_submission(source: Path, folder: Path) -> None:
    development, validation = prepare(pd.read_csv(source, low_memory=False, encoding_errors="replace"))
    folder.mkdir(parents=True)
    development.to_csv(folder / "development.csv", index=False)
    validation.to_csv(folder / "loans.csv", index=False)
    (folder / "submission.yaml").write_text(yaml.safe_dump(MANIFEST, sort_keys=False), encoding="utf-8")
    print(f"{len(development):,} development loans, and {len(validation):,} of 2011")
    print(f"{validation['bad_12m'].sum():,} of those of 2011 defaulted within 12 months")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the loans of 2007 to 2011, as written from R")
    parser.add_argument("folder", type=Path, help="a new folder for the submission")
    write_submission(**vars(parser.parse_args()))
