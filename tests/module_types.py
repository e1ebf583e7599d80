"""A small table of module types, with names that a spreadsheet would misread."""

TYPES = [
    {"name": "wheel", "count": 20, "mtbf": 30000, "mass": 28, "price": 4e5},
    {"name": "007", "count": 20, "mtbf": 9000, "mass": 105, "price": 2e6},
    {"name": "=1+1", "count": 5, "mtbf": 15000, "mass": 9, "price": 1e5},
]
