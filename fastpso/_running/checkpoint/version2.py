"""The migration from format 2, which had no table: evaluations that had come back lay in the engine's request."""

from typing import Any

import numpy as np

from ..._table import RowStatus
from .archive import Arrays


def upgraded(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    nfev, count, layer, record = (
        header["numbers"]["nfev"],
        len(arrays["pending.rows"]),
        header["engine"],
        header["record"],
    )
    returned, arrived = [[at - 1, item] for at, item in header["returned"]], header["arrived"]
    if arrived:
        status = np.full(count, RowStatus.PENDING)
        for number, has_failed, item in arrived:
            status[number - nfev] = RowStatus.FAILED if has_failed else RowStatus.DONE
            returned += [] if item is None else [[number, item]]
        values, sign = arrays["pending.values"], -1.0 if header["call"]["goals"]["wanted"][0][1] == "max" else 1.0
        columns = {"ids": nfev + np.arange(count), "status": status, "is_open": np.ones(count, bool)}
        columns |= {"x": arrays["pending.rows"], "points": arrays["pending.points"]}
        columns |= {
            "measures": arrays["pending.measures"],
            **({"f": sign * values} if values.ndim == 1 else {"outputs": values}),
        }
        arrays = arrays | {f"table.{name}": column for name, column in columns.items()}
    if layer is not None:
        numbers = layer["numbers"]
        layer = layer | {"asked": list(range(numbers["State.done"], numbers["State.stop"])) if arrived else []}
    return header | {
        "call": {"asynchronous": False, "known": None} | header["call"],
        "engine": layer,
        "table": {"next_id": nfev + (count if arrived else 0), "named": {}, "returned": returned},
        "record": record and record | {"n_rows": record["first"] + len(arrays["record.later"])},
        "proposer": None,
    }, arrays
