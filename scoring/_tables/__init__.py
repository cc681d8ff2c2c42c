"""From files to cells to columns with roles, and tables of scores, features and ladders."""
