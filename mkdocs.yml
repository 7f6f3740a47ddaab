site_name: mopf
site_description: Multi-objective AC optimal power flow
site_dir: build/site
strict: true
use_directory_urls: false

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

nav:
  - Start:
      - Find your task: index.md
      - tutorial.md
      - From pandapower: pandapower.md
      - From MATPOWER: migrating.md
  - One dispatch:
      - Objectives and limits: indices.md
      - Prices and congestion: prices.md
      - Changes and controls: controls.md
      - Reserves and interfaces: operating-constraints.md
      - Power flow: power-flow.md
      - Sensitivities: sensitivities.md
      - Several optima: optima.md
      - No solution: diagnosis.md
  - Studies:
      - Pareto fronts: fronts.md
      - Time series: many-solves.md
      - Schedules: schedules.md
      - N-1 security: security.md
  - Input and output:
      - Files: formats.md
      - PSS/E, ANAREDE and CDF: utility-formats.md
      - Tables, plots and reports: reports.md
      - Command line: command-line.md
      - Study files: study-files.md
  - Reference:
      - api.md
      - method.md
      - performance.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false  # reads the source, so the core need not be built
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
