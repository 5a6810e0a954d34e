site_name: contlib
site_description: Bifurcation diagrams from the equations alone

theme:
  name: mkdocs
  # The highlighter is fetched from the network, and the manual should read offline.
  highlightjs: false
  navigation_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            show_labels: false
            separate_signature: true
            line_length: 100
            inherited_members: true
            members_order: source
            filters: ["!^_"]

extra_css: [api.css]

exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Gallery: gallery.md
      - Coming from MatCont, XPPAUT or AUTO: coming-from.md
  - Guide:
      - Model files: models.md
      - Importing a model: importing.md
      - SBML: sbml.md
      - Reading a diagram: reading.md
      - What is proved: proof.md
      - Figures: figures.md
      - Formulas: formulas.md
      - Two parameters: planes.md
      - Steering: steering.md
      - Comparing diagrams: comparing.md
      - Delays: delays.md
      - Seasons: seasons.md
      - Space and large models: space.md
      - Simulation: simulation.md
      - Sweeps: sweeps.md
      - Portraits and basins: portraits.md
  - Papers:
      - Overview: papers/index.md
      - Fear and refuges: papers/fear_refuge_chain.md
      - Hastings-Powell with refuges: papers/hastings_powell_refuge.md
      - Holling III and Beddington-DeAngelis: papers/holling3_beddington_chain.md
      - Delayed fear: papers/delayed_fear_chain.md
      - Harvested food web: papers/harvested_food_web.md
  - Reference:
      - Command line: cli.md
      - Python interface: python.md
      - API reference: api.md
      - Results: results.md
      - Glossary: glossary.md
      - Methods and limits: methods.md
      - Performance: performance.md
      - Architecture: architecture.md
