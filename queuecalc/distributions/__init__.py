"""One class a law, each with mean 1: a queue supplies the time scale."""
