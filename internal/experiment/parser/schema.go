package parser

import _ "embed"

// Schema is the JSON Schema of the file, for editors.
//
//go:embed schema.json
var Schema []byte
