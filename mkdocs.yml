site_name: lmap
site_description: Drought atlases from rain gauges
strict: true
exclude_docs: scripts/
hooks: [docs/scripts/hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site works from disk, and asks nothing of the network.
plugins: [search, offline]
extra:
  generator: false
  polyfills: [theme/iframe-worker.js]
extra_css: [theme/manual.css]
theme:
  name: material
  font: false
  icon: { logo: material/water-outline }
  palette: { primary: brown, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.tabs]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

nav:
  - Home: index.md
  - Tutorials:
      - getting-started.md
      - tutorials/download-to-print.md
      - tutorials/qgis.md
      - tutorials/monthly-bulletin.md
  - Gallery: gallery.md
  - How-to guides:
      - guides/options.md
      - guides/warnings.md
      - guides/citing.md
      - Screening: screening.md
      - Seasons and durations: durations.md
      - Gridded records: cubes.md
      - Places and districts: queries.md
      - Observed years: observed.md
      - The monthly bulletin: bulletin.md
      - Basins: basins.md
      - A drier climate: climate.md
      - SPI and SPEI: spi.md
      - Drought events: events.md
      - print.md
      - gis.md
      - plugins.md
      - configuration.md
      - upgrading.md
  - Explanation:
      - primer.md
      - glossary.md
      - uncertainty.md
      - validation.md
      - places.md
      - limits.md
      - performance.md
      - Methods:
          - The atlas: methods.md
          - methods/windows.md
          - methods/screening.md
          - methods/observed.md
          - methods/indices.md
          - methods/basins.md
          - methods/events.md
          - methods/climate.md
  - Reference:
      - reference/commands.md
      - reference/functions.md
      - python.md
      - records.md
      - rasters.md
      - outputs.md
      - report.md
      - page.md
      - data.md
  - Contributing:
      - contributing.md
      - architecture.md
      - translating.md
