import numpy as np
import pandas as pd
import pytest

from scripts.samples.retail import FEATURES
from tests.support import HOSTILE, pdf_pages, retail
from validator import validate


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Many findings at once, with hostile text in every place that a bank can name."""
    folder = tmp_path_factory.mktemp("report")
    loans = retail(9000, features=FEATURES)
    loans["grade"] = np.array(HOSTILE)[pd.qcut(loans.pd, 5, labels=False)]
    loans = loans.assign(pd=loans.pd**1.4, rwa=1.0, period=2024 + loans.id % 2, part=loans.grade + "x" * 400)
    (folder / "opinion.md").write_text(
        "# Mine\n<script>alert(1)</script> ![x](http://127.0.0.1:9/x.png) **bold**"
    )
    manifest = {
        "institution": " ".join(HOSTILE),
        "model": "</title></style>",
        "segments": ["part"],
        "declared": {"auc": 0.95},
    }
    results = validate(
        loans, features=FEATURES, challengers=["logistic"], manifest=manifest, opinion=folder / "opinion.md"
    )
    results.write(folder / "run", formats=["pdf", "html", "xlsx", "docx"])
    return results, folder / "run"


@pytest.fixture(scope="session")
def pages(run):
    return pdf_pages((run[1] / "report.pdf").read_bytes())
