"""What is signed, and how signatures are made and verified."""
