"""A result's tables and plot as nodes."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from vtkmodules.vtkCommonCore import vtkDoubleArray, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkTable

from cardiotrack.results.columns import readable, title
from cardiotrack.results.result import COLOURS, Result, Row
from cardiotrack.scene.nodes import Node, add_node


def summary_arrays(result: Result) -> list[Any]:
    """The summary figures as VTK columns, a row per region."""
    columns = dict.fromkeys(column for row in result.summary for column in row)
    return [_array(column, [row.get(column, math.nan) for row in result.summary]) for column in columns]


def measurement_arrays(result: Result) -> list[Any]:
    """The measurements with a row per frame, so that each region's curve is a column that a plot can use."""
    columns: dict[str, Any] = {"frame": range(len(result.times)), "time_s": result.times}
    for column in list(result.measurements[0])[3:] if result.measurements else ():
        columns |= {_curve_column(region, column): values for region, values in result.curve(column).items()}
    return [_array(column, values) for column, values in columns.items()]


def fill_table(table: Node, arrays: Sequence[Any]) -> None:
    """Replace a table node's columns."""
    data = vtkTable()
    for array in arrays:
        data.AddColumn(array)
    table.SetAndObserveTable(data)
    table.SetUseColumnTitleAsColumnHeader(True)


def fill_plot(earlier: Sequence[Node], name: str, column: str, regions: Sequence[str], table: Node) -> list[Node]:
    """A chart of one measurement from its table, followed by its series. Earlier nodes of the same curves are kept."""
    kept = {each.GetYColumnName(): each for each in earlier if each.IsA("vtkMRMLPlotSeriesNode")}
    chart = next((each for each in earlier if each.IsA("vtkMRMLPlotChartNode")), None)
    if chart is None or not any(_curve_column(region, column) in kept for region in regions):
        chart = chart or add_node("vtkMRMLPlotChartNode", name)
        chart.SetXAxisTitle(title("time_s"))
        chart.SetYAxisTitle(title(column))
    nodes = [chart]
    for region, colour in zip(regions, cycle(COLOURS)):
        if (series := kept.get(_curve_column(region, column))) is None:
            series = add_node("vtkMRMLPlotSeriesNode", name)
            series.SetName(region)  # the legend shows it
            series.SetPlotType(series.PlotTypeScatter)
            series.SetXColumnName("time_s")
            series.SetYColumnName(_curve_column(region, column))
            series.SetMarkerStyle(series.MarkerStyleNone)
            series.SetColor(*(channel / 255 for channel in colour))
        if series not in earlier or chart not in earlier:
            chart.AddAndObservePlotSeriesNodeID(series.GetID())
        series.SetAndObserveTableNodeID(table.GetID())
        nodes.append(series)
    return nodes


def table_rows(table: Node) -> list[Row]:
    """A table node's content."""
    data = table.GetTable()
    columns = [data.GetColumn(number) for number in range(data.GetNumberOfColumns())]
    return [{column.GetName(): column.GetValue(row) for column in columns} for row in range(data.GetNumberOfRows())]


def measurements_in(table: Node, regions: Sequence[str], columns: Sequence[str]) -> tuple[Row, ...]:
    """The inverse of `measurement_arrays`."""
    return tuple(
        {"frame": int(row["frame"]), "time_s": row["time_s"], "region": region}
        | {column: row.get(_curve_column(region, column), math.nan) for column in columns}
        for row in table_rows(table)
        for region in regions
    )


def _curve_column(region: str, column: str) -> str:
    return f"{column}: {region}"


def _array(name: str, values: Sequence[Any]) -> Any:
    is_text = any(isinstance(value, str) for value in values)
    array = vtkStringArray() if is_text else vtkDoubleArray()
    array.SetName(name)
    for value in values:
        array.InsertNextValue(readable(value) if is_text else value)
    return array
