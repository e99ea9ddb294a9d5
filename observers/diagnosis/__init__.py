"""What a log and a cell say of each other, whatever the observer."""
