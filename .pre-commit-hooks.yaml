- id: code2seq-review
  name: code2seq review
  description: Finds methods whose name says something else than their body.
  entry: code2seq review --fail_on_findings
  language: python
  types_or: [java, "c#", python, javascript, jsx, ts, tsx, go]
  require_serial: true
