"""What all formats share: from the rows of a file to a recording."""
