"""Instances, solutions and jobs in SQL. The storage service is the only caller."""
