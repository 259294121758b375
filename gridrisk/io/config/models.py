"""Reading the models of a run, and recording those that the user supplied among its inputs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrisk.core.models.kind import ModelKind, ModelLoader
from gridrisk.core.models.model import Model
from gridrisk.core.models.source import ModelDocument, ModelSource
from gridrisk.exposure.taxonomy import BUILT_IN, Taxonomy
from gridrisk.hazard.intensity.attenuation import Law
from gridrisk.hazard.intensity.models import ATTENUATION
from gridrisk.io.config.model_writer import model_text
from gridrisk.io.config.toml_text import parse_toml, read_text
from gridrisk.io.files import archives
from gridrisk.io.files.reading import Reading
from gridrisk.loss.fatality import Fatality
from gridrisk.loss.fragility import Fragility
from gridrisk.loss.models import COLLAPSE, KINDS, kind_of, load_pair, taxonomy_of


class ModelReader(ModelLoader):
    """The model loader of a run. Its files may be in archives, and in any text encoding."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading.notes)
        self.reading = reading

    def is_file(self, path: Path) -> bool:
        return super().is_file(archives.container(path))

    def beside(self, path: Path, name: str) -> Path:
        if archives.named_member(path) is None:
            return path.parent / name
        return Path(f"{archives.container(path)}::{name}")

    def user_file(self, role: str, name: str) -> Path:
        return self.reading.file(role, name)

    def read(self, path: Path) -> ModelDocument:
        text = read_text(path, self.reading)
        return ModelDocument.of_file(parse_toml(text, path), path, text)

    def record(self, kind: ModelKind[Any], model: Model, document: ModelDocument) -> None:
        """Record a model that was given in memory, with the hash of the file that it would be."""
        if document.described:
            self.reading.record(kind.name, document.described, document.text or model_text(model))


def built_in(kind: str) -> dict[str, Path]:
    """Return the files of the built-in models of one kind, by name."""
    return KINDS[kind].files


def built_in_law(name: str) -> Law:
    """Return a built-in law for gridrisk's own checks, without recording it as an input."""
    return ATTENUATION.built_in(name)


def load_law(source: ModelSource, reading: Reading) -> Law:
    """Load an intensity prediction equation."""
    return ModelReader(reading).load(ATTENUATION, source)


def load_losses(
    fatality: ModelSource, collapse: "ModelSource | None", country: str | None, reading: Reading
) -> tuple[Fatality, Fragility | None]:
    """Load a fatality model, and the fragility curves that are given or else its own."""
    return load_pair(fatality, collapse, country, ModelReader(reading))


def load_any(path: Path, reading: Reading) -> tuple[str, Model]:
    """Read a model file of any kind, and return its kind and its model."""
    document = ModelReader(reading).read(path)
    kind = kind_of(document)
    return kind.name, kind.build(document)


def read_taxonomy(options: Mapping[str, Any], reading: Reading) -> Taxonomy:
    """Return the building classes that the options `collapse` and `fatality` define.

    Nothing is noted or recorded, since that is done when the models are chosen.
    """
    collapse, fatality = options.get("collapse"), options.get("fatality")
    with Reading(reading.encoding) as aside:
        if fatality is not None:
            model, curves = load_losses(fatality, collapse, None, aside)
            return taxonomy_of(curves, model)
        if collapse is not None:
            return taxonomy_of(ModelReader(aside).load(COLLAPSE, collapse))
    return BUILT_IN


def note_classes(options: Mapping[str, Any], types: tuple[str, ...], reading: Reading) -> None:
    """Record the option `collapse` of a stack, and warn if it adds nothing to its `types`."""
    if options.get("collapse") is not None:
        curves = ModelReader(reading).load(COLLAPSE, options["collapse"])
        taxonomy = taxonomy_of(curves)
        if not {*taxonomy.own, *taxonomy.occupants} & set(types):
            reading.notes.warn("models.no_own_classes", model=curves.name)
