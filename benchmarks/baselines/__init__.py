"""The methods that the placement search is measured against."""
