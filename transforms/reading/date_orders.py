"""Lending a file whose dates are ambiguous the order that its source's other files prove."""

from collections.abc import Iterable

from ...schemas.sources import DateOrder


def agreed_order(proven: Iterable[DateOrder | None]) -> DateOrder | None:
    """The order to borrow, given what each other file proves. None unless they agree on one."""
    orders = {order for order in proven if order}
    return orders.pop() if len(orders) == 1 else None
