"""Half-yearly invoices, in exact arithmetic."""
