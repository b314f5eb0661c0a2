"""Conclusions on which model is better."""

from validator.common.catalogue import Unit
from validator.common.formatting import counted, listed, show
from validator.evaluation.models import SUBMITTED
from validator.study.conclusions.reader import Conclusion, Reader, name_of, p_text, score_text
from validator.study.fold_scores import BASELINE


def ranking(read: Reader) -> Conclusion | None:
    rows = read.rows("models", "auc")
    if not rows:
        return None
    best, fitted = name_of(rows[0]["name"]), [row["name"] for row in rows if row["name"] != SUBMITTED]
    if len(rows) == 1:
        text = f"{best} has an AUC of {score_text(rows[0], 'auc')}."
        return Conclusion("only one model was fitted, so nothing is compared", text)
    text = f"{best} has the highest AUC, {score_text(rows[0], 'auc')}. {read.trailing(rows, 'auc')}"
    if BASELINE not in fitted or len(fitted) == 1:
        who = f"{best} ranks" if read.leads_all(rows, "auc") else "no one model is shown to rank"
        return Conclusion(f"{who} defaults best", text)
    above = [
        pair for pair in read.rows("pairs", "p", measure="auc", worse=BASELINE) if pair["better"] in fitted
    ]
    winners = [pair for pair in above if read.is_clear(pair["p_adjusted"])]
    for pair in (winners or above)[:1]:
        text += (
            f" Logistic regression is {pair['gap']:.3f} ± {pair['gap_margin']:.3f} behind "
            f"{name_of(pair['better'])} ({p_text(pair['p_adjusted'])})."
        )
    if not winners:
        return Conclusion("no fitted model is shown to rank defaults better than logistic regression", text)
    who = f"{name_of(winners[0]['better'])} ranks" if len(winners) == 1 else f"{len(winners)} models rank"
    return Conclusion(f"{who} defaults better than logistic regression", text)


def submitted(read: Reader) -> Conclusion | None:
    if not (own := read.rows("models", "auc", name=SUBMITTED)):
        return None
    above = read.rows("pairs", "p", measure="auc", worse=SUBMITTED)
    text = f"its AUC is {score_text(own[0], 'auc')}"
    if above:
        text += f", which is {above[0]['gap']:.3f} below the best ({p_text(above[0]['p_adjusted'])})"
    if winners := sum(read.is_clear(pair["p_adjusted"]) for pair in above):
        models = counted(len(read.rows("models")) - 1, "model")
        return Conclusion(f"the submitted PD is beaten by {winners} of {models}", f"{text}.")
    return Conclusion("no model is shown to beat the submitted PD", f"{text}.")


def capital(read: Reader) -> Conclusion | None:
    rows = sorted(read.rows("models", "capital_mae"), key=lambda row: row["capital_mae"])
    if len(rows) < 2:
        return None
    best, shown = name_of(rows[0]["name"]), [row for row in rows[1:] if row["name"] in (BASELINE, SUBMITTED)]
    others = listed(
        f"{show(row['capital_mae'], Unit.NUMBER)} for {name_of(row['name'])} ({p_text(row['capital_mae_p'])})"
        for row in shown or rows[1:2]
    )
    amount = f"{read.record.currency} {show(rows[0]['capital_mae'], Unit.NUMBER)}".strip()
    who = f"{best} has" if read.leads_all(rows, "capital_mae") else "no one model is shown to have"
    return Conclusion(
        f"{who} the least capital error",
        f"the mean absolute error is lowest for {best}, {amount} a loan, against {others}. "
        "The reference capital is an estimate, so small gaps deserve doubt.",
    )


def ranks(read: Reader) -> Conclusion | None:
    if not (rows := read.rows("ranks", scope="all")):
        return None
    statistic, p_value, blocks = (
        read.record.metrics[f"study.friedman.all.{key}"] or 0 for key in ("statistic", "p", "blocks")
    )
    first = listed((name_of(row["name"]) for row in rows if row["rank"] == rows[0]["rank"]), 3)
    text = (
        f"among {len(rows)} models the best mean rank, {rows[0]['rank']:.2f}, goes to {first}. "
        f"Friedman's statistic is {statistic:.2f} ({p_text(p_value)}). The measures are not independent, "
        "so this is a summary and not proof."
    )
    level = rows[0]["level_with"] + 1
    who = "no model stands out" if level == len(rows) else f"{level} models share the lead"
    return Conclusion(f"over {blocks} measures {f'{first} leads' if level == 1 else who}", text)


def curves(read: Reader) -> Conclusion | None:
    if not (rows := read.rows("curves", "c_index")):
        return None
    best, last = name_of(rows[0]["name"]), max(row["month"] for row in read.rows("horizons"))
    score = score_text(rows[0], "c_index")
    if len(rows) == 1:
        return Conclusion(
            "only one default curve was measured", f"{best} has a C-index of {score} to month {last}."
        )
    text = f"up to month {last}, {best} has the highest C-index, {score}. {read.trailing(rows, 'c_index')}"
    if falling := [row["non_monotone"] for row in rows if row["non_monotone"]]:
        text += (
            f" Cumulative PD falls somewhere under {counted(len(falling), 'model')}, for up to "
            f"{show(max(falling), Unit.SHARE)} of loans."
        )
    who = f"{best} orders" if read.leads_all(rows, "c_index") else "no one model is shown to order"
    return Conclusion(f"{who} defaults over time best", text)


def post_loan(read: Reader) -> Conclusion | None:
    if not (rows := read.rows("post_loan", "c_index_gain")):
        return None
    best = max(rows, key=lambda row: row["c_index"])
    gains = sum(row["c_index_gain"] > row["c_index_gain_margin"] for row in rows)
    verdict = (
        f"raises the C-index in {gains} of {len(rows)} refits"
        if gains
        else "is not shown to raise the C-index"
    )
    return Conclusion(
        f"the repayment record {verdict}",
        f"the highest is {score_text(best, 'c_index')}, for {name_of(best['name'])} from month {best['month']}. "
        f"Against its first curve it gains {score_text(best, 'c_index_gain')}.",
    )


def prepayment(read: Reader) -> Conclusion | None:
    own = {row["event"]: row for row in read.rows("events", "auc", name="crph")}
    if not {"default_first", "prepayment_first"} <= own.keys():
        return None
    prepaid, default = own["prepayment_first"], own["default_first"]
    rivals = [row for row in read.rows("events", "auc_p") if row["event"] in own]
    gaps = [row["auc"] - own[row["event"]]["auc"] for row in rivals if read.is_clear(row["auc_p"])]
    return Conclusion(
        f"CRPH ranks prepayment with an AUC of {prepaid['auc']:.3f}, against {default['auc']:.3f} for default",
        f"that is within {read.record.subject.horizon_months:g} months. Of {len(rivals)} comparisons with other "
        f"models, it significantly wins {sum(gap < 0 for gap in gaps)} and loses {sum(gap > 0 for gap in gaps)}.",
    )
