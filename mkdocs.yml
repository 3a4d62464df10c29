site_name: geomixed
site_description: Mixed effects models for distributions, networks, shares and directions
strict: true
use_directory_urls: false  # so that site/index.html opens without a server

# Paths start at the top of the repository; see docs/hooks/repository.py.
nav:
  - Home: README.md
  - Start here:
      - Tutorial: docs/tutorial.md
      - The model in plain words: docs/model.md
      - Your own data: docs/own-data.md
      - Reading the results page: docs/page.md
  - From design to formula:
      - Which design is mine?: docs/guides/README.md
      - Trial with visits: docs/guides/trial.md
      - Crossover: docs/guides/crossover.md
      - Cohort with sites: docs/guides/sites.md
      - Countries by year: docs/guides/countries.md
      - Microbiome: docs/guides/microbiome.md
      - Test and retest: docs/guides/retest.md
  - Your data:
      - Exports and feature tables: docs/exports.md
      - Any distance: docs/distances.md
      - Phylogenetic trees: docs/trees.md
      - ADNI and fMRI: docs/fmri.md
      - Mortality: docs/mortality.md
      - How files are read: docs/reading.md
  - Your question:
      - Formulas: docs/formulas.md
      - Designs: docs/designs.md
      - Effects and comparisons: docs/contrasts.md
      - Finding effects: docs/finding.md
      - Reliability: docs/reliability.md
      - Sample size: docs/sample-size.md
      - Figures: docs/figures.md
  - Evidence:
      - The method: docs/method.md
      - Outside checks: docs/outside-checks.md
      - Performance: docs/performance.md
  - Reference:
      - Settings: config/README.md
      - Using Python: docs/python.md
      - API reference: docs/api.md
      - Computing clusters: docs/clusters.md
      - Upgrading: docs/upgrading.md
  - Development:
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/hooks/repository.py, docs/hooks/reference.py]
watch: [README.md, CONTRIBUTING.md, config]

theme:
  name: readthedocs
  highlightjs: false  # It would come from another host.
  navigation_depth: 3
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [workflow]
          options:
            docstring_style: numpy
            # It cannot see a NamedTuple's arguments, and tests/test_api.py checks them all.
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            heading_level: 3
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
