"""Files of R, made without R: vectors with any attributes, through rdata's writer."""

import numpy as np
from rdata.conversion import ConverterFromPythonToR
from rdata.parser import RObject
from rdata.unparser import unparse_file

NA_INTEGER = -(2**31)


class Vector:
    def __init__(self, values, **attributes):
        """Text is a list, and numbers are an array. In an attribute's name, `class_` stands for class."""
        self.values, self.attributes = values, {name.rstrip("_"): value for name, value in attributes.items()}


def data_frame(columns, class_=("data.frame",)):
    first = next(iter(columns.values()))
    rows = len(first.values if isinstance(first, Vector) else first)
    attributes = {"names": list(columns), "class": list(class_), "row.names": integers([None, -rows])}
    return Vector(tuple(columns.values()), **attributes)


def integers(values):
    return np.ma.masked_equal(np.array([NA_INTEGER if value is None else value for value in values], "i4"), NA_INTEGER)


def doubles(values):
    return np.array(values, float)


class _Converter(ConverterFromPythonToR):
    def convert_to_r_object(self, data):
        if isinstance(data, RObject):
            return data
        if isinstance(data, Vector):
            made = self.convert_to_r_object(data.values)
            made.attributes, made.info.attributes = self.convert_to_r_attributes(data.attributes), True
            return made
        if isinstance(data, list):
            data = np.array(data, object)
        return super().convert_to_r_object(list(data) if isinstance(data, tuple) else data)


def save(path, content, encoding="utf-8", version=3, **options):
    """As saveRDS() or, for a dictionary, as save(). A tuple is a list of R."""
    kind = "rda" if isinstance(content, dict) else "rds"
    data = _Converter(encoding=encoding, format_version=version).convert_to_r_data(content, file_type=kind)
    unparse_file(path, data, file_type=kind, **options)
    return path
