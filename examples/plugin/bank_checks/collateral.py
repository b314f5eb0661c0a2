"""A suite that needs no PD sample: it sets the bank's valuations of collateral against what it sold for."""

from pathlib import Path

from pydantic import Field

from validator.plugins import (
    Block,
    Check,
    Context,
    Headline,
    Measure,
    Need,
    Output,
    Role,
    SideTable,
    Suite,
    Unit,
)


class Settings(Block):
    selling_costs: float = Field(0.0, ge=0, lt=1)  # as a share of the price


def run(context: Context) -> Output:
    sales, costs = context.submission.tables["valuations"], context.policy.block(Settings).selling_costs
    valued, realised = sales["valuation"].sum(), (1 - costs) * sales["sale_price"].sum()
    output = Output()
    output.add("collateral", sales=len(sales), excess=valued - realised, excess_share=1 - realised / valued)
    return output


def headline(context: Context) -> Headline:
    return Headline(
        kind="collateral",
        label="Overvaluation of collateral",
        amount=context.metrics.get("collateral.excess"),
        share=context.metrics.get("collateral.excess_share"),
        detail="This is the bank's valuation of the collateral that was sold, less the net proceeds.",
    )


METRICS = {
    "collateral.sales": Measure("Items sold", Unit.COUNT),
    "collateral.excess": Measure("Valuation less net proceeds", Unit.MONEY),
    "collateral.excess_share": Measure("As a share of the valuation", Unit.SHARE),
}
ROLES = {
    "id": Role("label", "the item"),
    "valuation": Role("number", "the bank's last valuation"),
    "sale_price": Role("number", "what it sold for"),
}
SUITE = Suite(
    checks=(Check("collateral", "Valuation of collateral", run, METRICS),),
    needs=(
        Need("`valuations`", lambda submission: "valuations" in submission.tables, "the test of valuations"),
    ),
    headline=headline,
    settings={"collateral": Settings},
    tables={"valuations": SideTable(ROLES, required=[["valuation"], ["sale_price"]])},
    templates=Path(__file__).with_name("templates"),
)
