"""Results as pandas tables. pandas is an extra, so it is loaded only when one is asked for."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def data_frame(columns: Mapping[str, Any], **names: Sequence[str]) -> "DataFrame":
    """Return the columns that are not None. One with `names` holds their codes, and shows them."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe needs pandas; install it with pip install pandas") from None
    table = pandas.DataFrame({key: values for key, values in columns.items() if values is not None})
    for key in names.keys() & set(table):
        table[key] = pandas.Categorical.from_codes(table[key], names[key])
    return table
