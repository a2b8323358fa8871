"""While a workbook is being recomputed nobody can edit it, so what was read from it can be remembered."""

from contextlib import contextmanager


class Stillness:
    def __init__(self):
        self.book, self._memory = None, {}

    @contextmanager
    def of(self, book):
        self.book, self._memory = book, {}
        try:
            yield
        finally:
            self.book, self._memory = None, {}

    def holds(self, book):
        return self.book is not None and book == self.book

    def memory(self, book):
        """At any other time, a dictionary that is thrown away."""
        return self._memory if self.holds(book) else {}

    def forget(self):
        self._memory.clear()


STILL = Stillness()
