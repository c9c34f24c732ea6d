# The hooks call the active environment's own tools, so that they agree with CI and download nothing.
# mypy also needs that environment, to see the types of NumPy and the other dependencies.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: python -m ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: python -m ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: python -m mypy
        language: system
        files: ^(mira_trend/.*\.py|pyproject\.toml)$
        pass_filenames: false
