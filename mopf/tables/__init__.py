"""Results as tables of named columns with units, for terminals, notebooks, CSV files and pandas."""

from mopf.tables.catalogue import TABLES as TABLES
from mopf.tables.catalogue import table_of, tables_of
from mopf.tables.fronts import front_table as front_table
from mopf.tables.grid import storage_columns as storage_columns
from mopf.tables.labels import element_labels as element_labels
from mopf.tables.labels import limited_table as limited_table
from mopf.tables.security import outage_columns as outage_columns
from mopf.tables.table import Column, Table
from mopf.tables.table import finite as finite
from mopf.tables.table import number_column as number_column
from mopf.tables.table import row_numbers as row_numbers
from mopf.tables.table import text_column as text_column

__all__ = ["Column", "Table", "table_of", "tables_of"]
