"""What a run says, unasked, about its model's error."""
