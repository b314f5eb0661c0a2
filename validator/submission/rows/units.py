"""Brings a column to its role's usual unit: from the one that `units` names, or else the one that the file states."""

import numpy as np

from validator.common.arrays import FloatArray
from validator.common.formatting import listed
from validator.errors import InputError
from validator.submission.manifest import Manifest
from validator.submission.roles import AMOUNTS
from validator.submission.rows.typed import TypedTable
from validator.submission.units import dimension_of, divisors, spelt
from validator.tables import Table
from validator.tables.unit_words import IN_DOUBT, stated_currency, stated_unit

# No book has these wholly below 1.5%, so such values are fractions whatever the header says.
_NEVER_SMALL = ("lgd", "elbe", "lgd_in_default", "realised_lgd", "ccf", "realised_ccf")
_LEAST_SALES = 1_000  # in ones; no firm with a bank loan has less


def unit_in_file(table: Table, header: str, key: str) -> tuple[str, str] | None:
    """The unit that the file states for this role's column, and where it does."""
    dimension, label = dimension_of(key), table.display(header).label
    places = {"its header": header, f"its label '{label}'": label}
    if dimension == "money":
        places[f"the title '{table.caption}'"] = table.caption
    found = [(unit, place) for place, text in places.items() if (unit := stated_unit(text, dimension))]
    # M is Basel's symbol for maturity, in years. DPD is in days, whichever month it is of.
    names_no_unit = header.strip(" )]").endswith("M") if key == "maturity" else "dpd" in header.casefold()
    if names_no_unit:
        found = [(unit, place) for unit, place in found if place != "its header"]
    # A currency alone says less than a scale does.
    return min(found, key=lambda each: each[0] == "ones", default=None)


def _divided(values: FloatArray, divisor: float) -> FloatArray:
    if divisor == 1:
        return values
    return values * round(1 / divisor, 9) if divisor < 1 else values / divisor


def rules_out(values: FloatArray, key: str, unit: str, manifest: Manifest) -> bool:
    """Whether the values cannot be in the stated unit, and are plainly in the usual one."""
    sizes = np.abs(values[np.abs(values) > 0])
    if not len(sizes) or divisors(key)[unit] <= 1:
        return False
    if key in _NEVER_SMALL:
        return bool(np.mean(sizes <= 1.5) >= 0.9)
    if key in ("curve", "prepayment_curve"):
        return getattr(manifest, key).kind == "survival" and sizes.max() <= 1
    if key == "rate":
        return bool(sizes.max() <= 1 and np.median(sizes) < 0.3)
    return key in ("turnover", "total_assets") and unit == "ones" and np.median(sizes) < _LEAST_SALES


def _doubt(table: Table, header: str, key: str, cause: str, unit: str) -> InputError:
    remedy = f"State the unit of the stored numbers, as in `units: {{{key}: {unit}}}`."
    return table.error("unit_in_doubt", f"{cause}. {remedy}", header, key=f"units.{key}")


def in_usual_unit(
    typed: TypedTable, manifest: Manifest, name: str, key: str, values: FloatArray
) -> FloatArray:
    """`key` is the column's entry under `units`, which for a curve is not its `name`."""
    table, header = typed.origin[name]
    display, stated, explicit = (
        table.display(header),
        unit_in_file(table, header, key),
        manifest.units.get(key),
    )
    if not (found := (explicit, "`units`") if explicit else stated):
        return values
    (unit, place), usual = found, next(iter(divisors(key)))
    if unit == IN_DOUBT:
        raise _doubt(table, header, key, f"{place} could mean thousands or millions", "millions")
    if display.is_mixed and not explicit and unit != usual:
        cause = f"{place} says {spelt(unit)}, but its cells or files differ in their number format or label"
        raise _doubt(table, header, key, cause, usual)
    is_formatted = display.scale == 0.01 and not display.is_mixed and dimension_of(key) == "rate"
    if is_formatted and explicit in (None, "percent") and np.mean(values > 1.5) < 0.2:
        table.notes.append(f"Column {header} has a percent format, so it already holds fractions.")
        return values
    if not explicit and rules_out(values, key, unit, manifest):
        typed.warn(
            f"Column {header} was read in {spelt(usual)}: {place} says {spelt(unit)}, but its values are too "
            f"small for that. `units: {{{key}: {usual}}}` confirms it."
        )
        return values
    divisor = divisors(key)[unit] * (manifest.amount_unit if key in AMOUNTS else 1)
    if display.scale > 1 and dimension_of(key) == "money" and not explicit and unit != "ones":
        divisor *= display.scale
        place += f", of which its number format already shows one for each {display.scale:,.0f} stored"
        table.notes.append(f"Column {header} is shown in {unit}, according to {place}.")
    elif divisor != 1 or (explicit and stated and stated[0] != unit):
        despite = f", though {stated[1]} says {spelt(stated[0])}" if stated and stated[0] != unit else ""
        table.notes.append(f"Column {header} was read in {spelt(unit)}, as {place} says{despite}.")
    typed.divisors[name] = divisor
    return _divided(values, divisor)


def like_amount(values: FloatArray, model: FloatArray, divisor: float) -> FloatArray | None:
    """An amount of no stated unit in that of `model`, if that makes them more alike in size."""
    own, theirs = np.nansum(np.abs(values)), np.nansum(np.abs(model))
    if divisor == 1 or not (0 < own < np.inf and 0 < theirs < np.inf):
        return None
    gap = np.log(own) - np.log(theirs)
    return _divided(values, divisor) if abs(gap - np.log(divisor)) < abs(gap) else None


def align_amounts(typed: TypedTable, manifest: Manifest) -> None:
    """Banks often put the unit in the first amount's header only."""
    roles = typed.mapping.roles
    headers = {role: roles[role] for role in AMOUNTS if role in roles and role in typed.columns}
    model = next((role for role in headers if typed.divisors.get(role, 1) != 1), None)
    for role in [role for role in headers if role not in typed.divisors]:
        scaled = (
            like_amount(typed.columns[role], typed.columns[model], typed.divisors[model]) if model else None
        )
        if model and scaled is not None:
            typed.columns[role], typed.divisors[role] = scaled, typed.divisors[model]
            typed.table.notes.append(
                f"Column {headers[role]} states no unit, and from its size was read in that of {headers[model]}."
            )
    currencies = {f"column {header}": stated_currency(header) for header in headers.values()}
    currencies["`currency`"] = stated_currency(manifest.currency)
    if len(set(filter(None, currencies.values()))) > 1:
        places = listed(f"{code} in {place}" for place, code in currencies.items() if code)
        typed.warn(f"The currencies differ, and no amount was converted: {places}.")


def declared_in_ones(declared: dict[str, float], typed: TypedTable, exposure: float) -> dict[str, float]:
    """A bank that gives its exposures in millions may have declared its totals so too."""
    divisor = typed.divisors.get("ead", 1)
    for key in ("ead", "rwa"):
        # RWA can be 12.5 times the exposure at most.
        if key in declared and divisor < 1 and declared[key] / divisor <= 15 * exposure:
            declared[key] /= divisor
            header = typed.mapping.roles["ead"]
            typed.table.notes.append(
                f"From its size, `declared.{key}` was read in the unit of column {header}."
            )
    return declared
