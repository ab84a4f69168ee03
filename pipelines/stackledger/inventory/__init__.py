"""Shares stacks among units, chooses between methods and rolls up, by the SQL in sql/inventory/."""
