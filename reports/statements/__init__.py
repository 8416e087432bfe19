"""One statement model for each QSE and period, which every format renders."""
