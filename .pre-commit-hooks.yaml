- id: code2seq-review
  name: code2seq review
  description: Finds Java methods whose name does not fit their body.
  entry: code2seq review --fail_on_findings
  language: python
  types: [java]
  require_serial: true
