site_name: riskbudget
site_description: Constrained risk budgeting portfolios for thousands of assets

# With plain .html links and no web fonts, the built site opens from disk, with no network.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]

nav:
  - Guides:
      - A first portfolio: index.md
      - A multi-asset fund: multi-asset.md
      - An equity mandate: equities.md
      - In production: production.md
  - Reference:
      - Mandates: mandates.md
      - Limits and rules: rules.md
      - Factors, groups and clusters: budgets.md
      - Solving: solve.md
      - Formulations: formulations.md
      - Limits on risk: benchmark.md
      - Tail and drawdown risk: scenarios.md
      - The covariance: estimation.md
      - Costs and orders: trading.md
      - Backtests: backtest.md
      - Stacks, batches and Dask: batches.md
      - Files: files.md
      - Command line: command-line.md
      - Errors and warnings: errors.md
      - Migrating: migrating.md
      - The paper: paper.md
      - Performance: performance.md
      - How it works: how-it-works.md
      - API reference: api.md

exclude_docs: images/*.py

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, which keep letters such as λ.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            show_root_heading: true
            show_source: false
