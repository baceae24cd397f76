"""Recognises formats that bibench cannot read, and tells the user how to convert them."""

import re

from bibench.core.errors import BibenchError

_NETWORKX = "Read it with networkx.{}, and pass the graph to bibench in Python"
"""The advice for a graph format that NetworkX reads. The gap takes the function's name."""
_BIOM = "a BIOM table. Convert it with `biom convert -i FILE -o table.tsv --to-tsv`"
"""The description and advice for BIOM, which has a binary and a text form."""
_MUDATA = (
    "a MuData file. Save one modality, as in mudata.read_h5mu(FILE)['rna'].write_h5ad('rna.h5ad')"
)
"""The description and advice for .h5mu, which may have a text in front of its HDF5."""
_PANDAS = "Convert it with pandas.{}(FILE).to_csv('table.csv', index=False)"
"""The advice for a table that pandas reads. The gap takes the function's name."""
_HDF5 = {
    ("observation", "sample"): _BIOM,
    ("row_attrs", "col_attrs"): "a loom file. Convert it with "
    "anndata.io.read_loom(FILE).write_h5ad('cells.h5ad')",
    ("mod", "obs"): _MUDATA,
    ("assays", "cell.names"): "an h5Seurat file. Convert it to .h5ad with SeuratDisk's Convert",
    ("barcode_idx", "umi"): "10x's list of molecules. Use the file of the same run whose name ends "
    "in feature_bc_matrix.h5",
    ("obs", "var"): "an AnnData file under another name. Set dataset.format=h5ad",
}
"""A description and advice for each kind of HDF5 file, by keys at the top of the file."""
_BINARY = {
    rb"\x89HDF.*(observation|biom)": _BIOM,
    rb"\x89HDF": "HDF5, but not .h5ad or a 10x matrix. Read its matrix with h5py, and save it with "
    "scipy.sparse.save_npz",
    rb"MuData \(format": _MUDATA,
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": f"a Stata file. {_PANDAS.format('read_stata')}",
    rb"\$FL[23]@\(#\)": f"an SPSS file. {_PANDAS.format('read_spss')}",
    rb"HEADER RECORD\*{7}|\0{12}\xc2\xea\x81\x60": "a SAS file. Convert it with "
    "pandas.read_sas(FILE, encoding='latin-1').to_csv('table.csv', index=False)",
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    rb"PK.{28}mimetype": "an OpenDocument file. Save it as .xlsx or CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded because it could run code. "
    "Save the data with scipy.sparse.save_npz or as CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7z or rar. Unpack it first",
    rb"RD[AX][23]\n|X\n\0\0": "an R data file. Export it with write.csv or Matrix::writeMM",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"ARROW1\0": f"Feather. {_PANDAS.format('read_feather')}",
    rb"Obj\x01": "Avro. Save it as Parquet",
    rb"%PDF-": "a PDF, not data. Export the table as CSV",
}
"""A description and advice for each binary format, by a pattern for its first bytes."""
_TEXT = {
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    r"<.*<graphml": f"GraphML. {_NETWORKX.format('read_graphml')}",
    r"<.*<gexf": f"GEXF. {_NETWORKX.format('read_gexf')}",
    r"<(!doctype|html|\?xml)": "a web page or XML, not data. Download it again, or export CSV",
    r"((creator|version)\s[^\n]*\n)*graph\s*\[": f"GML. {_NETWORKX.format('read_gml')}",
    r"(strict )?(di)?graph\b[^\n,;]*\s*\{\s": f"DOT. {_NETWORKX.format('nx_pydot.read_dot')}",
    r"dl[\s,]+(n|nr|nc)\s*=": "a UCINET DL file. Export it as a Pajek file or an edge list",
    r"@relation\s.*\n@attribute\s": "ARFF. Convert it with "
    "pandas.get_dummies(pandas.DataFrame(scipy.io.arff.loadarff(FILE)[0]).replace(b'?', None))"
    ".to_csv('table.csv'), or with Weka's CSVSaver if it is sparse",
    r"(\[\s*)?\{\s*u?'[^'\n]*'\s*:": "Python literals, not JSON. Read them with "
    "ast.literal_eval, and save them with json.dump",
    r"B\n([^\n]*\n)?\d+\n\d+\n[^\n]": "a Burmeister context. Convert it with "
    "concepts.load_cxt(FILE).tofile('table.csv', frmat='csv')",
    r"(c\b[^\n]*\n)*p (edge|col|cnf|sp|td|tw) \d": "a DIMACS file. Save its edges as `u v` lines",
    r"(-?\d[^\n|]* \|[a-z]\w* [^\n]+\n){2}": "Vowpal Wabbit input. Save it as svmlight",
    r"\d+:\n[^\n:]*[,\t ]|\w+:\n([^\n:]+\n)+\w+:\n": "a list of blocks, each headed by an id, "
    "as in the Netflix Prize data. Write that id on every line of its block",
}
"""A description and advice for each text format, by a pattern for its first lines."""
_KINDS_OF_JSON = {
    r'\{.*(biological observation matrix|biom-format|"matrix_type")': _BIOM,
    r'\{.*"(hypergraph-data|edge-dict)"\s*:': "a hypergraph in the older JSON of XGI. Convert it "
    "to HIF with xgi.write_hif(xgi.from_hypergraph_dict(json.load(open(FILE))), 'hif.json')",
}
"""A description and advice for each format that is JSON, by a pattern for its start."""
JSON = re.compile(
    r"""\{\s*"[^\n]*?"\s*:|\[\s*(\{(?!\s*u?')|\[\s*(["\d-][^\]]*,|\n)|"[^\n]*?"\s*[,\]])"""
)
"""The start of a JSON document."""
_TITLE_LINES = 5
"""How many lines of other text are looked past for the start of JSON."""
_JUDGED_CHARACTERS = 1 << 14
"""How much of a text's start is compared with the patterns."""


def refuse_binary(name: str, head: bytes) -> None:
    """Raise `BibenchError` if a file's first bytes show an unsupported binary format."""
    for start, what in _BINARY.items():
        if re.match(start, head, re.DOTALL):
            raise BibenchError(f"{name} is {what}.")


def refuse_hdf5(name: str, keys: set[str]) -> None:
    """Raise `BibenchError` if the keys at the top of an HDF5 file show an unsupported format."""
    for known, what in _HDF5.items():
        if keys.issuperset(known):
            raise BibenchError(f"{name} is {what}.")


def refuse_text(name: str, lines: list[str]) -> None:
    """Raise `BibenchError` if a file's first lines show an unsupported text format."""
    kept = (line.strip() for line in lines if line.strip()[:1] not in ("", "%", "#"))
    head = "\n".join(kept)[:_JUDGED_CHARACTERS] + "\n"
    for start, what in _TEXT.items():
        if re.match(start, head, re.DOTALL | re.IGNORECASE):
            raise BibenchError(f"{name} is {what}.")
    # A title or a comment in front of JSON would make its lines look like lists of ids.
    starts = (head.split("\n", count)[-1] for count in range(_TITLE_LINES + 1))
    if JSON.match(head) or (name.lower().endswith(".json") and any(map(JSON.match, starts))):
        raise BibenchError(f"{name} has other text in front of its JSON. Remove that text.")


def refuse_json(name: str, start: str) -> None:
    """Raise `BibenchError` if the start of a JSON document shows an unsupported format."""
    for pattern, what in _KINDS_OF_JSON.items():
        if re.match(pattern, start[:_JUDGED_CHARACTERS], re.DOTALL | re.IGNORECASE):
            raise BibenchError(f"{name} is {what}.")
