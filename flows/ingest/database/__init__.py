"""Sources in a database. Their rows are kept in extracts, which are loaded like any log.

`connections` opens a database, `fetching` runs the query, `changes` compares its rows with the
stored ones, `extracts` writes the files that differ, and `planning` hands them to a refresh.
"""
