"""One module a model family. A solver works at one precision and prints nothing."""
