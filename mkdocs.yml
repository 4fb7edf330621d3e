site_name: seqspace
site_description: Global solutions of macroeconomic models with aggregate risk
# The site then opens from the disk, with no server.
use_directory_urls: false
hooks: [docs/site/hooks.py]
watch: [README.md, notebooks, seqspace]

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

nav:
  - Home: README.md
  - Notebooks:
      - A zero bound, taken to data: notebooks/zero-bound-and-data.md
      - A pension reform: notebooks/pension-reform.md
      - Your own Trainer: notebooks/olg-with-lightning.md
  - Guides:
      - docs/dynare.md
      - docs/writing-an-economy.md
      - docs/households.md
      - docs/portfolios.md
      - docs/trust.md
      - docs/studying.md
      - docs/experiments.md
      - docs/data.md
      - docs/devices.md
  - Gallery:
      - docs/gallery.md
      - growth: plugins/seqspace-growth/README.md
      - olg: plugins/seqspace-olg/README.md
      - firms: plugins/seqspace-firms/README.md
      - retirement, life-cycle: plugins/seqspace-retirement/README.md
      - krusell-smith, den-haan: plugins/seqspace-krusell-smith/README.md
      - hank, two-asset: plugins/seqspace-hank/README.md
      - Textbook economies: plugins/seqspace-textbook/README.md
  - Background:
      - docs/method.md
      - docs/measurements.md
      - benchmarks/long-tables.md
      - benchmarks/README.md
  - Reference:
      - docs/configs-and-commands.md
      - docs/python-api.md
      - docs/runs.md
      - docs/numerics.md
      - docs/reference/solving.md
      - docs/reference/economies.md
      - docs/reference/blocks.md
      - docs/contributing.md
not_in_nav: plugins/seqspace-dynare/README.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}

extra_javascript:
  - docs/site/mathematics.js
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
