"""The system, and what every layer needs: errors, checks, caches, threads and progress."""
