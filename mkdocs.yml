site_name: gridrisk
site_description: Earthquake loss on rasters
strict: true
use_directory_urls: false  # so that the built site also opens from a folder

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette:
    primary: brown
  features: [navigation.tabs, navigation.sections, content.code.copy]

markdown_extensions:
  - admonition
  - attr_list
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

hooks: [scripts/site/notebooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            extensions: [scripts/site/docstrings.py]
            show_source: false
            show_root_toc_entry: false
            show_bases: false
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true

nav:
  - Home: index.md
  - Tutorials:
      - GIS analyst: tutorials/analyst.md
      - City planner: tutorials/planner.md
      - Researcher: tutorials/researcher.md
      - Notebooks:
          - notebooks/1-rapid-estimate.md
          - notebooks/2-tangshan.md
          - notebooks/3-xia-mortality.md
          - notebooks/4-nagoya.md
  - How-to guides:
      - how-to/estimate.md
      - how-to/annual.md
      - how-to/assess.md
      - how-to/fit.md
      - how-to/python.md
      - how-to/qgis.md
      - how-to/report.md
      - how-to/large-grids.md
      - how-to/clusters.md
  - Methods:
      - Deaths from intensity:
          - methods/calibration.md
          - methods/uncertainty.md
          - methods/world.md
          - methods/papers.md
          - methods/fit-results.md
      - A city:
          - methods/strong-motion.md
          - methods/site-response.md
          - methods/irregular-ground.md
          - methods/liquefaction.md
          - methods/city-loss.md
          - methods/fire.md
          - methods/fukui-1948.md
  - Reference:
      - Python API:
          - reference/api/verbs.md
          - reference/api/hazard.md
          - reference/api/loss.md
      - Models and sources:
          - reference/models.md
          - reference/coefficients.md
          - reference/glossary.md
          - reference/bibliography.md
          - reference/credits.md
      - Input for an estimate:
          - formats/population.md
          - formats/buildings.md
          - formats/soil.md
          - formats/zones.md
          - formats/events.md
          - formats/shakemap.md
          - formats/intensity.md
          - formats/stack.md
      - Input for a city:
          - formats/study.md
          - formats/faults.md
          - formats/boreholes.md
          - formats/sections.md
      - Any input:
          - formats/tables.md
          - formats/several-files.md
          - formats/mesh-tables.md
      - Output and scale:
          - formats/results.md
          - reference/limits.md
          - reference/performance.md
  - Contributing:
      - contributing/architecture.md
      - contributing/fuzzing.md
