import codecs
import json

import pytest

from conformance.textfile import TextFile, UnreadableFile

TEXT = '{\n\t"name": "Grüße 時 😀"\n}\n'


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-32"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=lambda saved: saved[:6].hex(),
)
def test_however_it_was_saved_it_reads_the_same(saved):
    file = TextFile.decode(saved, "a.json")
    assert (file.unix_text, file.json()) == (TEXT, json.loads(TEXT))
    assert file.encode(file.text) == saved


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ('{\n "a": "é"}'.encode("cp1252"), "line 2, column 8: byte 0xE9 is not UTF-8"),
        (b'{\n // why\n "a": 1}', "line 2, column 2: JSON does not allow comments"),
        (b'{"a": [1,\n]}', "line 1, column 9: JSON does not allow a trailing comma"),
        (b'{"a": 1,\n}', "line 1, column 8: JSON does not allow a trailing comma"),
        (
            b'{"a": {"b": 1},\n "b": 1, "\\u0061": 2}',
            'line 2, column 10: the key "\\u0061" is given',
        ),
        (b"{'a': 1}", "line 1, column 2: JSON takes straight double quotes"),
        (b'{"NaN": NaN}', "line 1, column 9: NaN is not a number"),
        (b'{"a": 1e999}', "line 1, column 7: 1e999 is not a number"),
        (b'{"a": ' + b"9" * 5000 + b"}", "line 1, column 7: 999"),
        (b"```json\n{}\n```", "line 1, column 1: a Markdown fence"),
        (b" ", "line 1, column 1: it is empty"),
        (b"[]", "it must hold a JSON object"),
        (b"[" * 101 + b"]" * 101, "it is nested more than 100 levels"),
        (b"[" + b"0," * 200_000 + b"0]", "it holds more than 200,000 values"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_fault_names_the_file_the_place_and_the_cause(saved, message):
    with pytest.raises(UnreadableFile) as error:
        TextFile.decode(saved, "a.json").json_object()
    assert str(error.value).startswith(f"a.json: {message}")


def test_brackets_inside_strings_are_not_nesting():
    value = {"a": '["{,' * 300_000}
    assert TextFile.decode(json.dumps(value).encode(), "a.json").json() == value
