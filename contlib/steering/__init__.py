"""What a user adds to the automatic diagram: outputs, marks, starts, and equations of their own."""
