"""The table: its cells, columns, roles and dates, and its reshaping."""
