"""The checks behind `data_quality`, by subject. Their SQL is in `transforms/kpis/sql/findings`."""
