"""From a page's inputs to the work that they ask for, and the commands that repeat it. Nothing here draws."""
