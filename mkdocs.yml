site_name: kcrv
# So that the built pages can also be opened as files.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The fonts would come from Google.
  font: false
  features: [navigation.footer, content.code.copy, search.highlight]
plugins: [search]
hooks: [docbuild/mathml.py]
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

nav:
  - Contents: README.md
  - install.md
  - Tutorial: tutorial.md
  - Evaluate results:
      - how-to/read-a-table.md
      - how-to/certificates.md
      - how-to/write-a-report.md
      - how-to/python.md
      - how-to/validate.md
      - how-to/use-the-site.md
      - how-to/batches.md
      - how-to/public-record.md
  - For a pilot:
      - how-to/pilot/register.md
      - how-to/pilot/collect.md
      - how-to/pilot/pre-draft-a.md
      - how-to/pilot/drafts.md
      - how-to/pilot/correct.md
      - how-to/pilot/continue.md
  - For a participant:
      - how-to/participant/send-results.md
      - how-to/participant/review.md
      - how-to/participant/approve.md
      - how-to/cmcs.md
  - For the office: how-to/office.md
  - For an operator:
      - how-to/operator/run.md
      - how-to/operator/users.md
      - how-to/operator/mail.md
      - how-to/operator/monitor.md
      - how-to/operator/back-up.md
      - upgrading.md
  - Methods:
      - methods/README.md
      - methods/procedures-a-and-b.md
      - methods/ccpr.md
      - methods/means.md
      - methods/robust.md
      - methods/dark-uncertainty.md
      - methods/least-squares.md
      - methods/laboratory-effects.md
      - methods/extended-chi2.md
      - methods/complex.md
      - methods/reference-function.md
      - methods/linking.md
      - methods/cmc.md
  - Reference:
      - reference/input.md
      - reference/recipe.md
      - reference/published.md
      - reference/result.md
      - reference/reports.md
      - reference/procedures.md
      - reference/command.md
      - reference/options.md
      - reference/library.md
      - reference/api.md
      - reference/settings.md
      - benchmarks.md
      - architecture.md
  - glossary.md
