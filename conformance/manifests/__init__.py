"""The shapes of manifests. They validate and never normalise, since a manifest is signed."""
