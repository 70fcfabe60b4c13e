"""Which column of a table has which role. A role is what a column holds, such as "start"."""
