site_name: bootstudy
site_description: Monte Carlo studies of statistical methods
hooks: [scripts/site_hooks.py]
watch: [README.md, CHANGELOG.md]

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

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tilde: {subscript: false}  # so that \~ is a tilde, as in a git host
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors of a git host

nav:
  - Home: README.md
  - Start here:
      - install.md
      - tutorial.md
      - recipes.md
      - choosing.md
      - simdesign.md
      - coming-from.md
      - glossary.md
  - How to:
      - specs.md
      - factors.md
      - columns.md
      - groups.md
      - regression.md
      - series.md
      - own-code.md
      - r.md
      - packages.md
      - estimands.md
      - own-measures.md
      - running.md
      - fast.md
      - cluster.md
      - python.md
      - thesis.md
      - tables.md
      - reports.md
      - own-data.md
      - summarise.md
  - Reference:
      - catalogue.md
      - source-methods.md
      - api.md
      - measures.md
      - intervals.md
      - tests.md
      - standard-errors.md
      - schemes.md
      - m-out-of-n.md
      - true-values.md
      - findings.md
      - functions.md
      - data-files.md
      - results.md
      - bibliography.md
  - Evidence:
      - replication.md
      - papers.md
      - examples.md
      - questions.md
      - benchmarks.md
  - Project:
      - CHANGELOG.md
      - architecture.md
