"""What a report says, as the blocks of a document."""
