"""Sets aside, in recomputing an older run, the figures whose method has changed since."""

from validator.pipeline.differences import same
from validator.record import Record

# By the start of their ids, in version 1.2.
_FIGURES = (
    *("shortfall.", "long_run.", "periods.latest.worse_p", "periods.latest.better_p", "ccf.ead_shortfall"),
    *("calibration.level_p", "calibration.current_pd", "calibration.pd_change", "calibration.short_history"),
    *("calibration.weighted", "pockets."),
)
_COLUMNS = ("cycle_p", "cycle_p_adjusted")


def set_aside(old: Record, new: Record) -> list[str]:
    """Gives `new` the recorded value of each such figure that differs, and of what was judged by it. Names them."""
    names = []
    for name in filter(lambda name: name.startswith(_FIGURES), old.metrics):
        if not same(old.metrics[name], new.metrics.get(name)):
            new.metrics[name] = old.metrics[name]
            names.append(name)
    for name, rows in old.tables.items():
        again = new.tables.get(name, [])
        if name.startswith(_FIGURES) and not (
            len(rows) == len(again)
            and all(same(row[key], own.get(key)) for row, own in zip(rows, again, strict=True) for key in row)
        ):
            new.tables[name] = rows
            names.append(f"the table {name}")
        for key in _COLUMNS if len(rows) == len(again) else ():
            pairs = [(row, own) for row, own in zip(rows, new.tables[name], strict=True) if key in row]
            if not all(same(row[key], own.get(key)) for row, own in pairs):
                names.append(f"{key} of {name}")
                for row, own in pairs:
                    own[key] = row[key]
    if old.shortfall_ids == new.shortfall_ids and "shortfall.amount" in names:
        new.headlines = old.headlines
    recorded, any_rule = {rule.id: rule for rule in old.rules}, False
    for rule in new.rules:
        judged = [rule.table, *(each.measure for each in rule.conditions)]
        is_affected = any(each.startswith(_FIGURES) or each in _COLUMNS for each in judged)
        if is_affected and rule.id in recorded and rule.status != recorded[rule.id].status:
            rule.status, any_rule = recorded[rule.id].status, True
            names.append(f"the rule {rule.id}")
    if any_rule and new.verdict != old.verdict:
        new.verdict = old.verdict
        names.insert(0, "the verdict")
    if names and old.deficiency and new.deficiency and old.deficiency.grade != new.deficiency.grade:
        new.deficiency = old.deficiency
        names.append("the deficiency grade")
    return names
