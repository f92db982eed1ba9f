"""CSV and xlsx tables: their sheets, cells and dates, and the order books in them."""
