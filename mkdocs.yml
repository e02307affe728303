site_name: fastpso
site_description: Particle swarm optimisation with a Numba-compiled core
strict: true
theme: readthedocs
nav:
  - index.md
  - tutorial.md
  - Tune:
      - constraints.md
      - jit.md
      - objectives.md
      - programs.md
      - orders.md
      - records.md
      - choosing.md
      - auto.md
      - cli.md
  - Fit: fitting.md
  - Trade off: pareto.md
  - Run overnight:
      - long-runs.md
      - workers.md
      - asynchronous.md
  - Move over: moving-over.md
  - Compare methods:
      - studies.md
      - methods.md
      - parts.md
      - bias.md
      - problems.md
      - reproduction.md
  - Reference:
      - benchmarks.md
      - formats.md
      - architecture.md
      - tracing.md
      - api.md
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
