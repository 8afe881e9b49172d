"""The figures of one star's forecast, drawn with matplotlib."""
