"""Credentials that open nothing. They are made when needed, so that no file here holds one."""

import random
import string


def random_text(length, letters=string.ascii_letters + string.digits, seed=1):
    return "".join(random.Random(seed).choices(letters, k=length))


GITHUB_TOKEN = f"ghp_{random_text(36)}"
