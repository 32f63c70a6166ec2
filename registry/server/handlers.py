"""Pages get Django's usual middleware. The API gets none of it, so no cookie can reach it."""

from typing import Any

from django.core.handlers.exception import convert_exception_to_response
from django.core.handlers.wsgi import WSGIHandler
from django.middleware.http import ConditionalGetMiddleware


class Conditional(ConditionalGetMiddleware):
    def process_response(self, request: Any, response: Any) -> Any:
        """Django's 304 keeps few headers. A browser needs those of CORS, and a frame its policy."""
        final = super().process_response(request, response)
        if final is not response:
            for name, value in response.items():
                if name.lower() not in ("content-length", "content-type"):
                    final.setdefault(name, value)
        return final


class ApiHandler(WSGIHandler):
    def load_middleware(self, is_async: bool = False) -> None:
        self._view_middleware: list[object] = []
        self._template_response_middleware: list[object] = []
        self._exception_middleware: list[object] = []
        views = convert_exception_to_response(self._get_response)  # type: ignore[attr-defined]
        self._middleware_chain = Conditional(views)
