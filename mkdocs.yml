site_name: kitegen
site_description: A code-generating MPC toolchain for power kites
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The built manual is read from files on disk, and fetches nothing: see docs/hooks.py.
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
extra:
  polyfills: [assets/iframe-worker.js]
extra_css: [manual.css]
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            heading_level: 3
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            filters: ["!^_", "!^is_symbol$", "!^has_inertia$"]
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Contents: README.md
  - Tutorial: tutorial.md
  - How-to:
      - At the desk:
          - python.md
          - log-files.md
          - logs.md
          - builds.md
          - simulation.md
          - own-plant.md
      - In flight:
          - modes.md
          - optimal.md
          - in-flight.md
          - own-model.md
          - simulating-own-model.md
          - paths.md
      - On hardware:
          - targets.md
          - firmware.md
          - resets.md
          - black-box.md
          - ground-link.md
  - Explanation:
      - autopilot.md
      - control.md
      - state-machine.md
      - safety.md
      - solver.md
      - fitting.md
      - verify.md
      - architecture.md
  - Reference:
      - dsl.md
      - reference/python.md
      - reference/commands.md
      - c-interface.md
      - fmu.md
      - link-protocol.md
      - formats.md
      - fit-results.md
      - scenarios.md
      - verdict.md
      - plants.md
      - constants.md
  - Evidence:
      - evidence/README.md
      - evidence/flights.md
      - evidence/power.md
      - evidence/faults.md
      - evidence/trials.md
      - evidence/logs.md
      - evidence/performance.md
      - evidence/targets.md
      - evidence/verification.md
      - evidence/simulator.md
