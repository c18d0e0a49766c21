site_name: bootstudy
site_description: Monte Carlo studies of bootstrap methods
hooks: [scripts/site_hooks.py]
watch: [README.md, CHANGELOG.md, src]

# Under --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  not_found: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # they would come from a network
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

extra:
  generator: false
  # The hooks write this file. Without one of that name, the plugin `offline` takes it from a network.
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/tables.css]

plugins:
  - search:
      separator: '[\s\-.,:;()/]+'  # so that zip_plot finds plots.zip_plot(results)
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: ["scripts/site_hooks.py:FencedDoctests"]
            filters: ["!^_"]
            members_order: [__all__, source]
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tilde: {subscript: false}  # so that \~ is a tilde, as in a git host
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors of a git host

nav:
  - Home: README.md
  - Getting started:
      - Tutorial: tutorial.md
      - Recipes: recipes.md
      - Which interval, and which m?: choosing.md
      - Coming from other tools: coming-from.md
      - Examples: examples.md
  - Designing a study:
      - Specs: specs.md
      - Factors and tables: factors.md
      - Groups, regression and clusters: groups.md
      - Time series: series.md
      - Your own code: own-code.md
  - Running and reporting:
      - Running: running.md
      - Faster studies: fast.md
      - Results: results.md
      - Reports: reports.md
      - Your own data: own-data.md
      - Results from another program: summarise.md
  - Reference:
      - Catalogue: catalogue.md
      - Methods: methods.md
      - Python: python.md
      - API reference: api.md
      - Bibliography: bibliography.md
  - Evidence:
      - Replication: replication.md
      - Open questions: questions.md
      - Further papers: papers.md
      - Benchmarks: benchmarks.md
  - Project:
      - Changelog: CHANGELOG.md
      - Architecture: architecture.md
