"""An assessment in the form that the writers of maps, reports and GIS files read."""

from typing import Any

from gridrisk.grid.stack import dataset
from gridrisk.results import layer_registry
from gridrisk.results.result import LayerSet, Result
from gridrisk.workflows.assess import maps, tables
from gridrisk.workflows.assess.chain import Assessment


def result_of(assessment: Assessment, facts: dict[str, Any]) -> Result:
    town, arrival = assessment.town, assessment.arrival
    inputs = {"houses": town.houses, "population": town.population}
    sheets = [
        LayerSet(
            inputs | assessment.worst,
            columns=tables.worst_by_mesh(assessment).rows,
        )
    ]
    for index, scenario in enumerate(assessment.study.settings.scenario):
        layers = {name: values[index] for name, values in assessment.results.items()}
        columns = tables.by_mesh(assessment, index).rows
        fault = assessment.faults[index]
        sheets.append(LayerSet(layers, scenario.name, scenario.folder, fault, columns))
    fine = None
    if arrival:
        minutes = {"arrival_min": arrival.minutes}
        fine = dataset(arrival.grid, minutes, attributes=layer_registry.attributes(minutes))[
            "arrival_min"
        ]
    return Result(
        maps.as_maps(town.meshes, inputs | assessment.results | assessment.worst, assessment.names),
        facts,
        tuple(sheets),
        meshes=town.meshes,
        mesh_zones=town.zone,
        weights=assessment.weights,
        fine_arrival=fine,
    )
