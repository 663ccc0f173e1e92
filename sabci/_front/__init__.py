"""The functions that `import sabci` offers and the commands call."""
