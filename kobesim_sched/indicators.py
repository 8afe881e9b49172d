"""The activity indicators that are kept with each velocity."""

# Each indicator's key in files, the ledger and JSON, and its name in a sentence. The ledger has a
# column for each, so a new one needs a migration, and its spellings in `readers/velocities`.
INDICATORS = {
    "s_index": "S index",
    "h_alpha": "H-alpha index",
    "fwhm": "FWHM",
    "bisector": "bisector",
    "crx": "chromatic index",
    "dlw": "differential line width",
    "contrast": "contrast",
    "na_d": "Na D index",
    "ca_irt": "Ca IRT index",
}
