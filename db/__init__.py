"""The ledger schema, as numbered SQL migrations. Add files; never edit a released one."""
