"""`rollfolio advise`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rollfolio import options
from rollfolio.catalogue import BUILT_IN, choose, lookback_for
from rollfolio.reading_options import reading_options


@reading_options
def advise(
    file: Annotated[Path, typer.Argument(help="A price file, or a folder of them, that ends today.")],
    *,
    strategy: Annotated[
        str, typer.Option("--strategy", "-s", help=f"One of {', '.join(BUILT_IN)}, or your own as file.py:name.")
    ],
    holdings: Annotated[
        Path | None, typer.Option(help="A table with the columns asset and value (or shares). One row may be cash.")
    ] = None,
    units: Annotated[str | None, typer.Option(help="money or shares, where the table's header does not say.")] = None,
    holdings_decimal: Annotated[str | None, typer.Option(help="That table's decimal mark: . or ,")] = None,
    cash: Annotated[float | None, typer.Option(help="Money outside the assets.")] = None,
    began: Annotated[str | None, typer.Option(help="The date of the plan's first decision. By default, today.")] = None,
    whole_shares: Annotated[bool, typer.Option("--whole-shares", help="Round to shares that the cash covers.")] = False,
    cost: options.Cost = 0.0,
    rebalance: options.Rebalance = "monthly",
    lookback: options.Lookback = None,
    seed: options.Seed = 0,
    reading: dict[str, Any],
) -> None:
    """Print the trades that a strategy wants now."""
    import backtest
    from backtest.advice.holdings_file import read_holdings
    from backtest.data.calendar import day
    from backtest.results.formatting import number, percent
    from rollfolio.output import print_table, warn_of

    costs, market = options.costs_of(cost), backtest.Market.read(file, **reading)
    account = {} if holdings is None else read_holdings(holdings, market.assets, units, holdings_decimal)
    if cash is not None and account.setdefault("cash", cash) != cash:
        raise backtest.InputError(f"{holdings} has a row for cash, so leave --cash out.")
    ((label, chosen),) = choose([strategy], lookback_for(market, lookback)).items()
    advice = backtest.advise(
        chosen, market, **account, began=began, rebalance=options.rule_of(rebalance), costs=costs,
        whole_shares=whole_shares, seed=seed,
    )  # fmt: skip

    table = advice.table()
    texts = table.map(number).assign(
        shares=table["shares"].map(lambda shares: number(shares, 0 if whole_shares else 4)),
        weight=table["weight"].map(percent),
    )
    if not whole_shares and not {"shares", "quotes"} & account.keys():
        texts = texts.drop(columns="shares")
    print(f"{label} on {day(advice.date)}, decision {advice.number + 1} of the plan. Purchases are positive.")
    print_table(texts.rename(columns=str.capitalize))
    print(f"Costs {number(advice.costs)}; cash afterwards {number(advice.cash)}")
    warn_of(advice.notes)
