"""The paper's tables: their rows, the runs behind them, and their files."""
