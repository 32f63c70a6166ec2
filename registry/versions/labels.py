import re

from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

_VERSION_NUMBER = re.compile(r"(?<=\w)@[0-9][\w.+-]{0,40}(?![\w.+-])")


def with_whole_versions(text: object) -> SafeString:
    """As HTML, in which a line may break before a version's number, but not inside it."""
    whole = r'<wbr><span class="whole">\g<0></span>'
    return mark_safe(_VERSION_NUMBER.sub(whole, escape(text).replace("/", "/<wbr>")))
