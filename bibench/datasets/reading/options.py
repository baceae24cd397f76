"""What a user can say about a file. Anything left unsaid is detected."""

from typing import Literal

from bibench.core.plugin import Plugin, parameter


class FileOptions(Plugin):
    config_key = "dataset."

    format: str | None = parameter(
        None, "Such as edges, table (dense) or transactions. An unknown name lists them all."
    )
    row_field: int | str | None = parameter(
        None, "Field of the row ids: a name, or a position from 1.", at_least=1
    )
    column_field: int | str | None = parameter(None, "Field of the column ids.", at_least=1)
    weight_field: int | str | None = parameter(None, "Field of the weights, or none.", at_least=1)
    header: bool | None = parameter(None, "Whether the first row names the fields.")
    row_names: bool | None = parameter(
        None, "Whether each line of a table or of transactions starts with its id."
    )
    delimiter: str | None = parameter(
        None, "comma, semicolon, tab, space, colons, bar, or any text."
    )
    decimal: Literal["point", "comma"] | None = parameter(None, "The decimal mark.")
    encoding: str | None = parameter(None, "Such as cp1251, for text that is not Unicode.")
    member: str | None = parameter(None, "Which file of an archive, sheet, variable or layer.")

    def names_fields(self) -> bool:
        return bool(self.row_field or self.column_field or self.weight_field)

    def has_no_weights(self) -> bool:
        return str(self.weight_field or "").lower() in ("none", "false")


class SignedOptions(FileOptions):
    format: str | None = parameter(
        None, "Such as edges (`u v weight`), updates (`u v weight change`), pace or table."
    )
    row_field: int | str | None = parameter(
        None, "Field of the first node: a name, or a position from 1.", at_least=1
    )
    column_field: int | str | None = parameter(None, "Field of the second node.", at_least=1)
    change_field: int | str | None = parameter(
        None, "Field that tells insertions from deletions.", at_least=1
    )
    complete: bool | None = parameter(
        None, "Whether absent pairs count -1, not 0. Default: true if the file has no weights."
    )
    signs: bool = parameter(False, "Keep only the sign of each pair's weight.")
    bipartite: bool | None = parameter(None, "Whether an edge's ends have separate sets of ids.")

    def names_fields(self) -> bool:
        return super().names_fields() or bool(self.change_field)
