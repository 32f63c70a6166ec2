"""Text as a direction: the normalised mean of its tokens' vectors, from the wordllama wheel.

Only two of that package's files are read. Importing it would try a download and change logging.
"""

import importlib.util
import re
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file
from tokenizers import CompiledTokenizer, Tokenizer

from registry.search.terms import fold

DIMENSIONS = 256
STORED_AS = np.dtype("<f2")
LONGEST_TEXT = 4000
_LETTERS_A_TOKEN = 2.6
# A digest or an id means nothing, and its many tokens would drown a short description.
_IDENTIFIER = re.compile(r" ?\b(?=[a-z]*[0-9])[a-z0-9]{8,}\b")

Vector = NDArray[np.float32]


@cache
def _model() -> tuple[CompiledTokenizer, NDArray[np.float16]]:
    package = importlib.util.find_spec("wordllama")
    assert package and package.origin
    folder = Path(package.origin).parent
    tokenizer = Tokenizer.from_file(str(folder / "tokenizers/l2_supercat_tokenizer_config.json"))
    [weights] = load_file(folder / "weights/l2_supercat_256.safetensors").values()
    return tokenizer.compile(), weights


def embed(text: str) -> Vector:
    tokenizer, weights = _model()
    words = _IDENTIFIER.sub("", fold(text[:LONGEST_TEXT]))
    ids = tokenizer.encode(words, add_special_tokens=False).ids
    total: Vector = weights[ids].sum(axis=0, dtype=np.float32)
    return total / (np.linalg.norm(total) or np.float32(1))


def is_a_word(text: str) -> bool:
    """The model spells a word with few tokens, and random letters with one for every two."""
    tokenizer, _ = _model()
    tokens = len(tokenizer.encode(text, add_special_tokens=False).ids)
    return text.isalpha() and len(text) >= _LETTERS_A_TOKEN * tokens


def to_bytes(vector: Vector) -> bytes:
    return vector.astype(STORED_AS).tobytes()
