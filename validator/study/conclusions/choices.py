"""Conclusions on the choices around a model, and on what they are worth."""

from validator.common.catalogue import Unit
from validator.common.formatting import counted, listed, show
from validator.evaluation.models import SUBMITTED
from validator.study.conclusions.reader import Conclusion, Reader, name_of, p_text
from validator.study.fitting import PLAIN
from validator.study.fold_scores import BASELINE
from validator.study.profit_errors import ALL

_GAINS = (("auc", "AUC", 1), ("brier", "the Brier score", -1))
_EFFECTS = {
    (False, False): "makes no significant difference to AUC or Brier score",
    (False, True): "harms the PDs, and improves neither AUC nor Brier score",
    (True, False): "can help",
    (True, True): "has mixed effects",
}


def _treatment(read: Reader, table: str) -> Conclusion | None:
    plain = {row["name"]: row for row in read.rows(table, variant=PLAIN)}
    if not (tried := [row for row in read.rows(table) if row["variant"] != PLAIN]):
        return None
    parts, every = [], list[float]()
    for key, label, sign in _GAINS:
        gains = [
            sign * (row[key] - plain[row["name"]][key]) for row in tried if read.is_clear(row[f"{key}_p"])
        ]
        counts = {"improves": sum(gain > 0 for gain in gains), "worsens": sum(gain < 0 for gain in gains)}
        changes = " and ".join(f"{word} in {count}" for word, count in counts.items() if count)
        parts.append(f"{label} significantly {changes}" if changes else f"none moves {label} significantly")
        every += gains
    text = f"of {counted(len(tried), 'trial')} on {listed(map(name_of, plain))}, {'; '.join(parts)}."
    # The reference capital comes from the untreated models, so its size is given but sets no verdict.
    if all(row["capital_mae"] for row in plain.values()):
        factors = [row["capital_mae"] / plain[row["name"]]["capital_mae"] for row in tried]
        span = " to ".join(dict.fromkeys(f"{end(factors):.2f}" for end in (min, max)))
        text += f" Capital error becomes {span} times as large."
    return Conclusion(f"{table} {_EFFECTS[max(every, default=0) > 0, min(every, default=0) < 0]}", text)


def resampling(read: Reader) -> Conclusion | None:
    return _treatment(read, "resampling")


def recalibration(read: Reader) -> Conclusion | None:
    return _treatment(read, "recalibration")


def cutoffs(read: Reader) -> Conclusion | None:
    best = next((row["name"] for row in read.rows("models") if row["name"] != SUBMITTED), "")
    for row in read.rows("cutoffs", "cost_change_p", name=best, kind="default_share"):
        effect = "lowers" if row["cost_change"] < 0 else "raises"
        effect = effect if read.is_clear(row["cost_change_p"]) else "is not shown to change"
        return Conclusion(
            f"a cut-off that declines as many loans as default {effect} the misclassification cost",
            f"for {name_of(best)} it is {row['misclassification_cost']:.3f} a loan, against "
            f"{row['misclassification_cost'] - row['cost_change']:.3f} at a cut-off of 50% "
            f"({p_text(row['cost_change_p'])}). It misses {show(row['missed_defaults'], Unit.SHARE)} of defaults "
            f"and declines {show(row['false_alarms'], Unit.SHARE)} of good loans.",
        )
    rows = sorted(read.rows("cutoffs", name=best), key=lambda row: row["cutoff"])
    if len(rows) < 2:
        return None
    low, high = (
        {key: show(row[key], Unit.SHARE) for key in ("cutoff", "missed_defaults", "false_alarms")}
        for row in (rows[0], rows[-1])
    )
    return Conclusion(
        f"the cut-off moves missed defaults from {high['missed_defaults']} to {low['missed_defaults']}",
        f"that is for {name_of(best)}, as the cut-off falls from a PD of {high['cutoff']} to {low['cutoff']}. "
        f"False alarms go from {high['false_alarms']} to {low['false_alarms']} of good loans, and the cost a "
        f"loan from {rows[-1]['misclassification_cost']:.3f} to {rows[0]['misclassification_cost']:.3f}.",
    )


def approvals(read: Reader) -> Conclusion | None:
    order = [row["name"] for row in read.rows("models")]
    if len(order) < 2 or not read.rows("approvals"):
        return None
    share = min(read.settings["approval_rates"], key=lambda each: abs(each - 0.5))
    rows = read.rows("approvals", share=share, month=read.record.subject.horizon_months)
    defaults = {row["name"]: row["defaults"] for row in rows}
    rivals = [name for name in order[1:] if name in (BASELINE, SUBMITTED)] or order[1:2]
    counts = listed(f"{defaults[name]:,.0f} under {name_of(name)}" for name in (order[0], *rivals))
    return Conclusion(
        f"approving the safest {100 * share:g}% leaves {min(defaults.values()):,.0f} to "
        f"{max(defaults.values()):,.0f} defaults, depending on the model",
        f"there are {counts}.",
    )


def portfolios(read: Reader) -> Conclusion | None:
    if not (by_rate := read.rows("portfolios", "earned", strategy="rate")):
        return None
    rate = by_rate[len(by_rate) // 2]
    parts = [f"{show(rate['earned'], Unit.RATE)} a year by interest rate"]
    for strategy, label in (("pd", "PD"), ("err", "expected return")):
        if rows := read.rows("portfolios", "earned", strategy=strategy, share=rate["share"]):
            ends = (show(end(row["earned"] for row in rows), Unit.RATE) for end in (min, max))
            parts.append(f"{' to '.join(dict.fromkeys(ends))} by {label}")
    every = show(read.rows("portfolios", "earned", strategy="all")[0]["earned"], Unit.RATE)
    picks = read.rows("portfolios", "rate_p", share=rate["share"])
    wins = sum(read.is_clear(row["rate_p"]) and row["earned"] > rate["earned"] for row in picks)
    who = (
        f"{wins} of {len(picks)} ways to pick loans by a model are" if wins else "no model's pick of loans is"
    )
    return Conclusion(
        f"{who} shown to earn more than picking by interest rate",
        f"picking {100 * rate['share']:g}% of {read.record.metrics['study.portfolio_loans']:,} loans earns "
        f"{listed(parts)}. All of them together earn {every}.",
    )


def profit(read: Reader) -> Conclusion | None:
    rows, verdicts, texts = {row["name"]: row for row in read.rows("profit", "rmse", loans=ALL)}, {}, []
    if not {"crph", "linear"} <= set(rows):
        return None
    for key in ("rmse", "mae"):
        pairs = read.rows("profit_pairs", "p", measure=key)
        pair = next(each for each in pairs if {each["better"], each["worse"]} == {"crph", "linear"})
        if read.is_clear(pair["p_adjusted"]):
            verdicts[key.upper()] = "better" if pair["better"] == "crph" else "worse"
        labels = {"crph": "CRPH", "linear": f"linear regression ({p_text(pair['p_adjusted'])})"}
        labels |= {"cox": "plain Cox", "constant": "a constant"} if key == "rmse" else {}
        errors = (
            f"{show(rows[name][key], Unit.RATE)} for {label}"
            for name, label in labels.items()
            if name in rows
        )
        texts.append(f"{key.upper()} is {listed(errors)}")
    text = f"in the return a year, {'; '.join(texts)}."
    if not verdicts:
        return Conclusion("CRPH and linear regression cannot be told apart in forecasting profit", text)
    how = listed(f"{word} by {measure}" for measure, word in verdicts.items())
    return Conclusion(f"against linear regression, CRPH's profit forecast is {how}", text)
