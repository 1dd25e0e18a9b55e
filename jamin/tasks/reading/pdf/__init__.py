"""OJK publication reports as PDF: the words of their pages, printed or scanned."""
