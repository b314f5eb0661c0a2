"""A bank's own tables: quarterly rating snapshots, a default register and a master scale."""

from pathlib import Path

import numpy as np
import pandas as pd

from scripts.samples.files import write_table, write_text

SCALE = {"R1": 0.002, "R2": 0.005, "R3": 0.012, "R4": 0.025, "R5": 0.05, "R6": 0.10, "R7": 0.20}
_SHARES = (0.08, 0.16, 0.24, 0.22, 0.15, 0.10, 0.05)
_MANIFEST = """
    # A simulated bank's tables, as its systems would export them. The grades' PDs are about right.
    format: 1
    institution: Simulated Bank
    model: Small-company rating (simulated)
    reference_date: 2025-12-31
    currency: EUR
    data: snapshots/*.csv.gz
    defaults: register.csv
    master_scale: scale.csv
    observed_until: 2025-12-31
    columns: {id: facility_id, obligor: customer_id, period: snapshot_date, grade: rating, ead: exposure}
    constants: {asset_class: corporate, lgd: 0.40, maturity: 2.5}
"""


def simulate_bank(obligors: int, dates: pd.DatetimeIndex, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Snapshots with a row a facility, and the register of defaults up to the last of these quarter ends.

    Obligors migrate, default, cure, default again and leave, and whoever leaves is replaced. A default is
    registered even if its obligor has left by the next snapshot.
    """
    generator, names = np.random.default_rng(seed), np.array(list(SCALE))
    quarterly_pd = 1 - (1 - np.array(list(SCALE.values()))) ** 0.25
    number, grade = np.arange(1, obligors + 1), generator.choice(len(SCALE), obligors, p=_SHARES)
    facilities = 1 + (generator.random(obligors) < 0.2)
    size = generator.lognormal(5, 0.7, obligors).round() * 1000
    spell = np.full(obligors, -1)  # the open entry of the register
    snapshots: list[pd.DataFrame] = []
    register: list[list] = []
    for date in dates:
        book = pd.DataFrame(
            {"customer_id": number, "rating": np.where(spell < 0, names[grade], "D"), "exposure": size}
        )
        book = book.loc[book.index.repeat(facilities)]
        place = book.groupby(level=0).cumcount() + 1
        book.insert(0, "facility_id", 10 * book["customer_id"] + place)
        book.insert(0, "snapshot_date", date)
        snapshots.append(book.assign(exposure=book["exposure"] // place))
        if date == dates[-1]:
            break
        days = date + pd.to_timedelta(generator.integers(1, 91, obligors), "D")
        defaults = (spell < 0) & (generator.random(obligors) < quarterly_pd[grade])
        cures = (spell >= 0) & (generator.random(obligors) < 0.2)
        leaves = generator.random(obligors) < np.where(spell >= 0, 0.25, 0.02)
        for slot in np.flatnonzero(cures):
            register[spell[slot]][2], spell[slot] = days[slot], -1
        for slot in np.flatnonzero(defaults):
            spell[slot] = len(register)
            register.append([number[slot], days[slot], pd.NaT])
        grade = np.clip(
            grade + generator.choice([-1, 0, 1], obligors, p=[0.04, 0.92, 0.04]), 0, len(SCALE) - 1
        )
        grade = np.where(leaves, generator.choice(len(SCALE), obligors, p=_SHARES), np.where(cures, 5, grade))
        number, spell = (
            np.where(leaves, number.max() + np.cumsum(leaves), number),
            np.where(leaves, -1, spell),
        )
    rows = pd.concat(snapshots, ignore_index=True).astype({"exposure": int})
    return rows, pd.DataFrame(register, columns=["customer_id", "default_date", "cure_date"])


def bank_tables(folder: Path) -> None:
    snapshots, register = simulate_bank(2_000, pd.date_range("2022-12-31", "2025-12-31", freq="QE"), seed=7)
    (folder / "snapshots").mkdir(exist_ok=True)
    for date, rows in snapshots.groupby("snapshot_date"):
        write_table(rows, folder / "snapshots" / f"{date:%Y-%m}.csv.gz")
    # The register comes from another system, which pads its ids with zeros.
    register["customer_id"] = register["customer_id"].map("{:06d}".format)
    register.to_csv(folder / "register.csv", index=False, lineterminator="\n")
    scale = pd.DataFrame({"rating": [*SCALE, "D"], "pd": [*SCALE.values(), 1]})
    scale.to_csv(folder / "scale.csv", index=False, lineterminator="\n")
    write_text(_MANIFEST, folder / "submission.yaml")
