"""A short text form and a notebook form, for anything that can state its facts."""

import html
from typing import Any


class HasFacts:
    """Gives `print`, IPython and Jupyter a readable form of what `facts` returns."""

    def facts(self) -> dict[str, str]:
        """Names and values for people, the most important first."""
        raise NotImplementedError

    def __str__(self) -> str:
        facts = self.facts()
        width = max(map(len, facts)) + 2
        indent = "\n" + " " * width
        return "\n".join(
            name.ljust(width) + indent.join(value.splitlines()) for name, value in facts.items()
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
        rows = (
            f"<tr><th {style}>{html.escape(name)}</th><td {style}>{html.escape(value)}</td></tr>"
            for name, value in self.facts().items()
        )
        # The classes keep MathJax from reading a user's $ as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
