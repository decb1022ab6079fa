"""The flags that say what to take from a data file."""

from typing import Annotated

from mcsim.cli.common import Text, option, switch

Texts = list[str] | None


def file_options(
    column: Annotated[
        Texts, option("C", "A data column, by name or position; may be repeated.")
    ] = None,
    row: Annotated[Texts, option("NAME", "A series that runs across a wide table.")] = None,
    where: Annotated[
        Texts, option("C=VALUE", "Keep the rows with this value; may be repeated.")
    ] = None,
    by: Annotated[Texts, option("C", "Analyse each group, with Holm-adjusted p-values.")] = None,
    events: Annotated[
        bool, switch("--events", "The rows are times or dates of events; test the gaps.")
    ] = False,
    label: Annotated[Text, option("C", "The column that names the rows, such as a year.")] = None,
    missing: Annotated[
        Texts, option("VALUE", "What stands for no data, such as -999, or none; may be repeated.")
    ] = None,
    drop_missing: Annotated[
        bool, switch("--drop-missing", "Leave out rows with a missing value.")
    ] = False,
    keep_order: Annotated[
        bool, switch("--keep-order", "Take the rows as they stand, whatever their dates.")
    ] = False,
    sheet: Annotated[Text, option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[
        Text, option("MARK", "point or comma, if the file leaves it unclear.")
    ] = None,
    date_order: Annotated[
        Text, option("ORDER", "dmy, mdy or ymd, if the file leaves it unclear.")
    ] = None,
    encoding: Annotated[Text, option("NAME", "Such as cp1251, if labels come out wrong.")] = None,
) -> None:
    """Only its signature is used."""
