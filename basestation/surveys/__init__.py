"""The files that people have, read into a network. docs/reference/files.md describes them."""

from basestation.surveys.node_table import NodeRow, NodeTable, read_node_table
from basestation.surveys.options import SurveyOptions, SurveyRule
from basestation.surveys.reading import Survey, read_survey
from basestation.surveys.trace import Trace, read_trace

__all__ = [
    "NodeRow",
    "NodeTable",
    "Survey",
    "SurveyOptions",
    "SurveyRule",
    "Trace",
    "read_node_table",
    "read_survey",
    "read_trace",
]
