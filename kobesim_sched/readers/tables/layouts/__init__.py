"""One file for each layout. Each yields a `Table`; `tables.read_table` chooses among them."""
