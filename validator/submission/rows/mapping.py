"""Decides which column of a table plays which role."""

from dataclasses import dataclass, field

from validator.common.formatting import listed
from validator.errors import Fault, InputError, did_you_mean, fault
from validator.submission.manifest import Manifest
from validator.submission.roles import ON_TRIAL, ROLES, Roles, candidates
from validator.submission.rows.unit_headers import lookalikes, with_units
from validator.tables import Table


@dataclass
class Mapping:
    roles: dict[str, str] = field(default_factory=dict)
    features: dict[str, str] = field(default_factory=dict)  # the declared name: the real header
    segments: dict[str, str] = field(default_factory=dict)
    curve: dict[int, str] = field(default_factory=dict)
    prepayment_curve: dict[int, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    unmatched: set[str] = field(default_factory=set)  # roles already reported as missing or in doubt
    on_trial: set[str] = field(default_factory=set)  # roles to give up if their column is faulty

    def drop_guess(self, role: str) -> None:
        """Forgets a column that only its name gave a role for which this run has no use."""
        if role in self.on_trial:
            self.roles.pop(role, None)
            self.on_trial.remove(role)


def missing_column(table: Table, name: str, purpose: str, key: str | None = None) -> Fault:
    hint = did_you_mean(name, table.columns) or f" Its columns are {listed(table.columns)}."
    message = f"{table.name}: column '{name}' ({purpose}) is missing.{hint}"
    return fault("column_missing", message, **table.places(name, key=key))


def _rivals(table: Table, headers: list[str], role: str, remedy: str) -> Fault:
    cause = f"columns {listed(headers)} could each be the {role}. {remedy}"
    return table.fault("ambiguous_column", cause, key=f"columns.{role}")


def map_columns(table: Table, manifest: Manifest, use_aliases: bool, strict: bool, is_panel: bool) -> Mapping:
    """Columns named in the manifest, then unclaimed ones that carry a role's name.

    Only the validation sample is `strict`: other tables may lack columns that the manifest names.
    """
    mapping = Mapping()

    def find(name: str, purpose: str, key: str) -> str | None:
        try:
            if (header := table.find(name)) is None and strict:
                mapping.faults.append(missing_column(table, name, purpose, key))
        except InputError as error:
            mapping.faults += error.faults
            return None
        return header

    for role, name in manifest.columns.items():
        if name is None:
            continue
        # Beside a panel, these describe the panel's rows and need not be in the other tables.
        panel_role = bool(manifest.panel) and not is_panel and role in ("period", "event", "origination")
        if header := table.find(name) if panel_role else find(name, f"role {role}", f"columns.{role}"):
            mapping.roles[role] = header
        elif strict and not panel_role:
            mapping.unmatched.add(role)
    mapping.features = {name: at for name in manifest.features if (at := find(name, "a feature", "features"))}
    mapping.segments = {name: at for name in manifest.segments if (at := find(name, "a segment", "segments"))}
    curve = {
        month: find(name, f"curve, month {month}", f"curve.columns.{month}")
        for month, name in sorted(manifest.curve.columns.items())
    }
    if all(curve.values()):
        mapping.curve = {month: header for month, header in curve.items() if header}
    else:
        mapping.unmatched.add("pd")
    prepayment = {
        month: find(name, f"prepayment curve, month {month}", f"prepayment_curve.columns.{month}")
        for month, name in sorted(manifest.prepayment_curve.columns.items())
    }
    if all(prepayment.values()):
        mapping.prepayment_curve = {month: header for month, header in prepayment.items() if header}
    _match_by_name(table, manifest, mapping, use_aliases, is_panel)
    return mapping


def likely_columns(
    free: list[str], wanted: list[str], use_aliases: bool, roles: Roles
) -> dict[str, list[str]]:
    """A name with a unit counts as an alias, but only where it alone could play the role."""
    found = dict(candidates(free, wanted, use_aliases, roles))
    if use_aliases:
        taken = {header for headers in found.values() for header in headers}
        rest = with_units([h for h in free if h not in taken], [r for r in wanted if r not in found], roles)
        found |= {role: headers for role, headers in rest.items() if len(headers) == 1 or role == "pd"}
    return found


def warn_of_unused(table: Table, mapping: Mapping, manifest: Manifest) -> None:
    """An entry under `columns` turns the aliases off, and stored manifests rely on that."""
    used = {*mapping.roles.values(), *mapping.features.values(), *mapping.segments.values()}
    open_roles = ROLES.keys() - {*mapping.roles, *mapping.unmatched, *manifest.columns, *manifest.constants}
    open_roles -= {"grade"} if manifest.master_scale else set()
    open_roles -= {"ead"} if {"drawn", "undrawn", "ccf"} <= mapping.roles.keys() else set()
    if unused := lookalikes([header for header in table.columns if header not in used], open_roles):
        columns = listed(f"{listed(headers, 3)} ({role})" for role, headers in unused.items())
        role, (header, *_) = next(iter(unused.items()))
        table.warn(
            f"Not used, though named like roles: {columns}. Add each under `columns`, as in "
            f"`{role}: {header}`, or write `{role}: null`."
        )


def map_side_table(table: Table, manifest: Manifest, key: str) -> Mapping:
    """The table's own `columns`, then those of the manifest's that it has, then roles' names and aliases."""
    mapping, roles, own = Mapping(), manifest.side_tables[key].roles, getattr(manifest, key).columns
    for role, name in (manifest.columns | own).items():
        if role in roles and name and (header := table.find(name)):
            mapping.roles[role] = header
        elif name and role in own:
            mapping.unmatched.add(role)
            mapping.faults.append(missing_column(table, name, f"role {role}", f"columns.{role}"))
    free = [header for header in table.columns if header not in mapping.roles.values()]
    open_roles = [role for role in roles if role not in {*own, *mapping.roles}]
    for role, headers in likely_columns(free, open_roles, True, roles).items():
        mapping.roles[role] = headers[0]
        if len(headers) > 1:
            remedy = f"Choose, as in `{key}: {{path: ..., columns: {{{role}: NAME}}}}`."
            mapping.faults.append(_rivals(table, headers, role, remedy))
    return mapping


def _match_by_name(
    table: Table, manifest: Manifest, mapping: Mapping, use_aliases: bool, is_panel: bool
) -> None:
    free = [header for header in table.columns if header not in mapping.roles.values()]
    open_roles = [role for role in manifest.roles if role not in manifest.columns]
    for role, headers in likely_columns(free, open_roles, use_aliases, manifest.roles).items():
        if role in manifest.constants:
            table.notes.append(f"Column {headers[0]} is not used: {role} is set to one value for all rows.")
        elif role in ON_TRIAL and role not in manifest.units:
            if len(headers) > 1:
                table.notes.append(
                    f"Columns {listed(headers)} could each be the {role}: choose under `columns`."
                )
            else:
                mapping.roles[role] = headers[0]
                mapping.on_trial.add(role)
        elif len(headers) > 1:
            mapping.unmatched.add(role)
            remedy = f"Choose with `--column {role}=NAME`, or under `columns`."
            mapping.faults.append(_rivals(table, headers, role, remedy))
        else:
            mapping.roles[role] = headers[0]
    if is_panel:
        mapping.roles.pop("time", None)
        return
    for role, partner in (("time", "event"), ("event", "time")):
        if role in mapping.roles and partner not in {*mapping.roles, *mapping.unmatched, *manifest.constants}:
            header = mapping.roles.pop(role)
            table.notes.append(
                f"Column {header} is not used as the {role}, since no column gives the {partner}."
            )
