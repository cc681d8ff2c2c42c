"""What every stage uses: errors, atomic files, escaping, processes, threads, progress."""
