package sheet

import (
	"encoding/csv"
	"io"
	"strings"

	"github.com/airloop/airloop/internal/text/quantity"
)

// Write writes CSV in which no cell can be taken for a formula.
func Write(to io.Writer, rows [][]string) error {
	writer := csv.NewWriter(to)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = escapeFormula(cell)
		}
		if err := writer.Write(cells); err != nil {
			return err
		}
	}
	writer.Flush()
	return writer.Error()
}

// formulaStarts are the characters with which a spreadsheet takes a cell for a formula.
const formulaStarts = "=+-@\t\r"

func escapeFormula(cell string) string {
	if cell == "" || !strings.ContainsRune(formulaStarts, rune(cell[0])) {
		return cell
	}
	if _, err := quantity.Number(cell); err == nil {
		return cell
	}
	return "'" + cell
}
