package main

import (
	"encoding/json"
	"io"
)

// printJSON writes the one object that --json promises.
func printJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return jobFailed(encoder.Encode(value))
}
