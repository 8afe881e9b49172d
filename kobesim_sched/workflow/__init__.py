"""The steps behind each method of `Survey`: they join the ledger, the files and the science."""
