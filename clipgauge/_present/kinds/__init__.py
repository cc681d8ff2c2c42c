"""For each kind of result, its columns and sentences in KIND.py and its charts in KIND_figures.py."""
