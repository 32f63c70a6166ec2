"""The Django project and what it stores."""
