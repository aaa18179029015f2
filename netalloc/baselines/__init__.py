"""The policies that the default is measured against. None uses its code, so tuning it never moves them."""
