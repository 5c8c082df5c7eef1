"""The kinds of table and figure that methods share."""
