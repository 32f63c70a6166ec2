import json

from hypothesis import given
from hypothesis import strategies as st

from cli.local.jsonedit import rewrite

keys = st.sampled_from(["a", "b", "é", '"]},'])
values = st.recursive(
    st.none() | st.integers(2, 4) | keys,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner),
    max_leaves=8,
)
objects = st.dictionaries(keys, values, min_size=1)


@given(objects, objects, st.sampled_from([None, 0, 2, 4, "\t"]), st.sampled_from(["\n", "\r\n"]))
def test_any_change_is_saved_in_the_files_own_style(old, new, indent, newline):
    def styled(value):
        return json.dumps(value, indent=indent, ensure_ascii=False).replace("\n", newline)

    saved = rewrite(styled(old) + newline, new)
    assert json.loads(saved) == new
    if indent is not None:
        assert saved == styled(json.loads(saved)) + newline
