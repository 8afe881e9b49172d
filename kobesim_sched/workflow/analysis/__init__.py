"""Every star of the ledger analysed, and the results that are drawn from that."""
