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
