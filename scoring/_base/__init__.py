"""What every stage uses: errors, documents, atomic files, numbers and words."""
