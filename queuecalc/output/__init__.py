"""Reports as tables, JSON, CSV, charts and explanations. No mathematics."""
