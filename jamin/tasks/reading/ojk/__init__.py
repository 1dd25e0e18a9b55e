"""OJK publication reports, of rural and commercial banks."""
