"""Results for people: text tables, figures, heat maps and the page."""
