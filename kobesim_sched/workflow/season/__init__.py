"""From the ledger to the season's plan, and back to the ledger when that is applied."""
