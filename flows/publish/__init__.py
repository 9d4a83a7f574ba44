"""The results: tables, Parquet, the report, and the feeds to other tools."""
