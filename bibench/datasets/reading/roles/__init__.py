"""Gives each field of a table one role: id, name, label, attribute, weight, data or ignored.

The result is a `layout.Layout`, which the parsers in `edges` obey and `bibench describe` prints.
Nothing here reads past a table's sample, and a file is treated like a DataFrame.

`choices` applies the user's options first. Then `wide` completes the layout of a table with a line
for each row, `edge_list` that of a table with a line for each edge, and `label_file` that of a file
of labels. They judge a field by what `contents` says of its name and values.
"""
