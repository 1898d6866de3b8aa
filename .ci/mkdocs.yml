site_name: bilinred
docs_dir: ../docs
site_dir: ../build/site
# Pages link to each other as files, so the site also opens from a disk.
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from another host
markdown_extensions:
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - README.md
  - Tutorial: tutorial.md
  - Guides: [teaching.md, tuning.md, models.md, notebooks.md, using.md, serving.md]
  - Reference: [api.md, files.md, reference.md, glossary.md, bibliography.md]
  - Background: [mathematics.md, accuracy.md, performance.md, architecture.md]
