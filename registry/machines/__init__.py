"""What users' machines have, and taking a version back from them."""
