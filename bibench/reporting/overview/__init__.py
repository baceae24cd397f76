"""The table that papers print: one metric, for each method on each of several data sets."""
