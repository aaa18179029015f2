"""The policies that the default is measured against."""
