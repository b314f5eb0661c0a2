"""The workbook's live formulas, which rebuild page one's amount from each row's PD, LGD and EAD."""

from typing import Any

from xlsxwriter.utility import xl_col_to_name

from validator.record import Record

TABLE = "shortfall.rebuild"
_CORRELATION = "{top_correlation}-{correlation_drop}*(1-EXP(-{correlation_speed}*{PD}))"
_SLOPE = "(0.11852-0.05478*LN(MAX({PD},0.00001)))^2"
_STRESSED = "IF(OR({PD}<=0,{PD}>=1),{PD},NORMSDIST((NORMSINV({PD})+SQRT({R})*NORMSINV(0.999))/SQRT(1-{R})))"
_K = f"{{LGD}}*MAX({_STRESSED}-{{PD}},0)*(1+({{maturity}}-2.5)*{_SLOPE})/(1-1.5*{_SLOPE})"
_REQUIRED = "{EAD}*(MAX({K}*{factor},0.08*{risk_weight_floor})+{PD}*{LGD})"


def add_formulas(sheet: Any, money: Any, head: Any, record: Record) -> None:
    """The sheet already holds the table. Each formula keeps its stored figure until a spreadsheet recalculates."""
    rows, names = record.tables[TABLE], list(record.table_definitions[TABLE].columns)
    letter = {name: xl_col_to_name(place) for place, name in enumerate(names)}
    for line, row in enumerate(rows, start=2):
        cell = {name: f"{letter[name]}{line}" for name in names}
        if row.get("pd") is None:
            continue
        for prefix, target in (("", "held"), ("fitted_", "needed")):
            own = cell | {name.upper(): cell[prefix + name] for name in ("pd", "lgd", "ead")}
            own["R"] = f"({_CORRELATION.format(**own)})"
            own["K"] = _K.format(**own)
            sheet.write_formula(cell[target], "=" + _REQUIRED.format(**own), money, row[target])
        sheet.write_formula(cell["amount"], f"={cell['needed']}-{cell['held']}", money, row["amount"])
    last = len(rows) + 1
    sheet.write_string(last + 1, 0, "Total, as on page one", head)
    for name in ("held", "needed", "amount"):
        total, column = sum(row[name] for row in rows), letter[name]
        sheet.write_formula(f"{column}{last + 2}", f"=SUM({column}2:{column}{last})", money, total)
