"""A module per kind of result, named as in its schema, each with a `KIND`."""
