"""What banks owe on issued invoices: payments, adjustments, fines, statements and the journal."""
