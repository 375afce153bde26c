- id: code2seq-review
  name: code2seq review
  description: Finds method names that are misspelt or misleading.
  entry: code2seq review --fail_on_findings
  language: python
  files: '(?i)\.(java|cs|py|pyw|ipynb|js|jsx|mjs|cjs|ts|tsx|mts|cts|go)$'
  exclude: '(^|/)(vendor/.*\.go|dist/.*\.[cm]?[jt]sx?|node_modules/.*)$'
  require_serial: true
  # pip is given these after the package. They are all that a review imports, so it installs no
  # TensorFlow. A test holds them equal to the lines of requirements.txt.
  additional_dependencies:
    - --no-deps
    - numpy>=1.23
    - absl-py>=2.1
    - javalang==0.13.0
    - tree-sitter>=0.25,<0.28
    - tree-sitter-java==0.23.5
    - tree-sitter-c-sharp==0.25.0
    - tree-sitter-python==0.25.0
    - tree-sitter-javascript==0.25.0
    - tree-sitter-typescript==0.23.2
    - tree-sitter-go==0.25.0
    - chardet>=7.7,<8
    - regex>=2024.4
    - pyspellchecker>=0.8
    - google-crc32c>=1.5; sys_platform != "win32" or platform_machine != "ARM64"
    - isal>=1.6; sys_platform != "win32" or platform_machine != "ARM64"
    - crc32c>=2.8; sys_platform == "win32" and platform_machine == "ARM64"
    - tomli>=2; python_version < "3.11"
