"""The one reader of tables, and of the numbers and dates that people write in them."""
