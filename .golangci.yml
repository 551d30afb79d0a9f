version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - errorlint
    - gocognit
    - gocritic
    - nilerr
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
  exclusions:
    presets:
      # Closing what was only read, removing a draft, and printing into memory.
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
