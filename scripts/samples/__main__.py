import sys
from pathlib import Path

from scripts.samples import bank, books, histories, years

SAMPLES = [
    years.retail_history,
    books.sound_retail,
    books.understated_retail,
    books.graded_corporate,
    histories.lifetime_curves,
    histories.behavioural_panel,
    bank.bank_tables,
]

if __name__ == "__main__":
    for make in SAMPLES:
        folder = Path(sys.argv[1]) / make.__name__
        folder.mkdir(parents=True, exist_ok=True)
        make(folder)
