"""Writes a matrix in each text format, and says which edges reading it must give."""

import json

import numpy as np


def random_matrix(generator, most_rows=40):
    """Counts, with an edge in every row and column."""
    rows, columns = generator.integers(3, most_rows), generator.integers(3, 25)
    is_edge = generator.random((rows, columns)) < generator.uniform(0.1, 0.6)
    is_edge[np.arange(rows), generator.integers(columns, size=rows)] = True
    is_edge[generator.integers(rows, size=columns), np.arange(columns)] = True
    return is_edge * generator.integers(1, generator.choice([2, 6, 40]), (rows, columns))


def random_names(generator, count, stem):
    return [
        [str(at) for at in range(count)],
        [str(at + 1) for at in range(count)],
        list(map(str, generator.choice(5000, count, replace=False))),
        [f"{stem}{at}" for at in range(count)],
        [stem + "".join(generator.choice(list("abcdefghé"), 7)) for _ in range(count)],
    ][generator.integers(5)]


class Written:
    """Each public method gives a text, the ids of its rows and columns, and if it has weights."""

    def __init__(self, matrix, rows, columns, delimiter=","):
        self.matrix, self.rows, self.columns, self._delimiter = matrix, rows, columns, delimiter
        self._shape = matrix.shape
        self._entries = [(r, c, int(matrix[r, c])) for r, c in np.argwhere(matrix).tolist()]
        self._lists = [np.flatnonzero(row).tolist() for row in matrix]
        self._from_0, self._from_1 = (
            [range(first, first + count) for count in matrix.shape] for first in (0, 1)
        )

    def _lines(self, lines, delimiter=None):
        return "".join((delimiter or self._delimiter).join(map(str, line)) + "\n" for line in lines)

    def _named(self):
        return [[self.rows[r], self.columns[c], weight] for r, c, weight in self._entries]

    def _baskets(self):
        return [[self.columns[c] for c in each] for each in self._lists]

    def _pairs(self, first):
        return [
            [f"{c + first}:{self.matrix[r, c]}" for c in each] for r, each in enumerate(self._lists)
        ]

    def pairs(self):
        return self._lines(edge[:2] for edge in self._named()), self.rows, self.columns, False

    def edges(self):
        return self._lines(self._named()), self.rows, self.columns, True

    def edges_with_keys(self):
        lines = ([at + 1, *edge, 1_600_000_000 + 977 * at] for at, edge in enumerate(self._named()))
        header = ["review_id", "user", "item", "stars", "time"]
        return self._lines([header, *lines]), self.rows, self.columns, True

    def edges_after_a_counter(self):
        lines = ([at, *edge[:2]] for at, edge in enumerate(self._named()))
        return self._lines(lines), self.rows, self.columns, False

    def edges_after_a_time(self):
        lines = ([1_600_000_000 + 977 * at, *edge] for at, edge in enumerate(self._named()))
        return self._lines(lines), self.rows, self.columns, True

    def table(self):
        lines = ([name, *row] for name, row in zip(self.rows, self.matrix, strict=True))
        return self._lines([['""', *self.columns], *lines]), self.rows, self.columns, True

    def otu_table(self):
        lines = (
            [name, *row, "k__A; p__B"] for name, row in zip(self.rows, self.matrix, strict=True)
        )
        text = self._lines([["#OTU ID", *self.columns, "taxonomy"], *lines], "\t")
        return "# From a converter\n" + text, self.rows, self.columns, True

    def transactions(self):
        return self._lines(self._baskets()), self._from_0[0], self.columns, False

    def adjacency(self):
        lines = ([name, *each] for name, each in zip(self.rows, self._baskets(), strict=True))
        return self._lines(lines), self.rows, self.columns, False

    def lists(self):
        inner = "|" if self._delimiter == ";" else ";"
        lines = zip(self.rows, map(inner.join, self._baskets()), strict=True)
        return self._lines([["user", "items"], *lines]), self.rows, self.columns, False

    def json_lines(self):
        records = (
            dict(zip(("user", "item", "count"), edge, strict=True)) for edge in self._named()
        )
        return self._lines([json.dumps(each)] for each in records), self.rows, self.columns, True

    def networkx(self):
        lines = ([row, column, {"weight": weight}] for row, column, weight in self._named())
        return self._lines(lines, " "), self.rows, self.columns, True

    def svmlight(self):
        lines = ([at % 2, *pairs] for at, pairs in enumerate(self._pairs(1)))
        return self._lines(lines, " "), self._from_0[0], self._from_1[1], True

    def ldac(self):
        lines = ([len(pairs), *pairs[::-1]] for pairs in self._pairs(0))
        return self._lines(lines, " "), *self._from_0, True

    def cluto(self):
        text = self._lines([[*self._shape, len(self._entries)], *self._pairs(1)], " ")
        return text.replace(":", " "), *self._from_1, True

    def _numbered(self, above, shift=0):
        lines = ([r + 1, c + 1 + shift, weight] for r, c, weight in self._entries)
        return above + self._lines(lines, " ")

    def docword(self):
        counts = "{}\n{}\n{}\n".format(*self._shape, len(self._entries))
        return self._numbered(counts), *self._from_1, True

    def konect(self):
        return self._numbered("% bip positive\n"), *self._from_1, True

    def mtx(self):
        banner = "%%MatrixMarket matrix coordinate integer general\n{} {} {}\n"
        return self._numbered(banner.format(*self._shape, len(self._entries))), *self._from_1, True

    def pajek(self):
        rows, columns = self._shape
        names = [f'{at} "{name}"\n' for at, name in enumerate(self.rows + self.columns, 1)]
        text = self._numbered(f"*Vertices {rows + columns} {rows}\n{''.join(names)}*Edges\n", rows)
        return text, self._from_1[0], range(rows + 1, rows + columns + 1), True

    def hmetis(self):
        nets = (np.flatnonzero(column) + 1 for column in self.matrix.T)
        return self._lines([self._shape[::-1], *nets], " "), *self._from_1, False


FORMATS = [name for name in vars(Written) if not name.startswith("_")]


def write(name, matrix, rows, columns, delimiter=","):
    """The text, and its edges as `edges_of` gives them."""
    text, rows, columns, is_weighted = getattr(Written(matrix, rows, columns, delimiter), name)()
    edges = {
        (str(rows[r]), str(columns[c])): matrix[r, c] if is_weighted else 1
        for r, c in np.argwhere(matrix).tolist()
    }
    return text, edges


def random_file(name, seed, most_rows=40):
    generator = np.random.default_rng(seed)
    matrix = random_matrix(generator, most_rows)
    rows, columns = (
        random_names(generator, *each) for each in zip(matrix.shape, "ui", strict=True)
    )
    return write(name, matrix, rows, columns, ",;\t "[generator.integers(4)])
