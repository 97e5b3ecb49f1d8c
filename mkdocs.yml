# `make docs` builds the manual. docs/tools/site_hooks.py adds the README and the API reference.
site_name: Headrace
site_description: Find, lay out and price run-of-river hydropower plants
site_dir: out/site
use_directory_urls: false  # so that links also work when the pages are opened as files
exclude_docs: tools/
hooks: [docs/tools/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, src]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme would load its fonts from another host
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Get started:
      - Tutorial: tutorial.md
      - A study from open data: fetch.md
      - In QGIS: qgis.md
      - Commands and Python: usage.md
      - Coming from r.green.hydro: r-green-hydro.md
  - Prepare a study:
      - Inputs: inputs.md
      - Flow records: records.md
      - Faults of the DEM: dem-faults.md
      - Glaciers: glaciers.md
      - Flow: flow.md
      - Flow without a gauge: water-balance.md
      - Costs: costs.md
      - Finance: finance.md
      - The study file: study-file.md
  - Plan plants:
      - Planning: planning.md
      - A worked study: worked-study.md
      - Appraising given sites: appraise.md
      - Villages: village.md
      - Large studies: large-studies.md
  - Read and share results:
      - Results: results.md
      - The report: report.md
      - Note codes: notes.md
      - The web map: web.md
  - Check the model:
      - Methods: methods.md
      - Equations: equations.md
      - Validation: validation.md
      - Performance: performance.md
  - Look up:
      - Python API: api.md
      - Glossary: glossary.md
      - References: references.md
  - Contribute:
      - Contributing: contributing.md
      - Reference data: reference-data.md
