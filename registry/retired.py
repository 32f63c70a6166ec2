"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""
