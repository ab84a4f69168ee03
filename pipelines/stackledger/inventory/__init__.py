"""Links stacks to units, chooses between methods and adds up, mostly by sql/inventory/."""
