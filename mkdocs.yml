site_name: terrain
site_description: Heights, slope and curvature from one smooth surface
site_dir: build/site
use_directory_urls: false # So that the site opens from disk.
strict: true

theme:
  name: readthedocs
  highlightjs: false # It would come from the network.
  navigation_depth: 2

# The front page, the order of the pages, the notebooks and the reference are made here.
hooks: [manual/site.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: { noclasses: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [manual/docstrings.py]
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }
            filters: ["!^_", "^__call__$"]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
