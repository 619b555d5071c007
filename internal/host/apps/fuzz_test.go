package apps

import (
	"math"
	"slices"
	"testing"
	"time"
)

func FuzzFiguresDoNotDependOnHowOutputIsCut(f *testing.F) {
	for _, s := range scenarios {
		for _, printed := range s.captured(f) {
			f.Add(printed.command, printed.text(), uint16(300))
		}
	}
	f.Fuzz(func(t *testing.T, command, output string, cut uint16) {
		at := min(int(cut), len(output))
		inPieces := func(texts ...string) (*Reader, []Figure) {
			printed := transcript{command: command}
			for _, text := range texts {
				printed.pieces = append(printed.pieces, piece{at: time.Minute, text: text})
			}
			return printed.read()
		}
		reader, figures := inPieces(output)
		cutReader, cutFigures := inPieces(output[:at], output[at:])
		if !slices.Equal(figures, cutFigures) || reader.Totals() != cutReader.Totals() {
			t.Errorf("the output gives %v, and in two parts %v", figures, cutFigures)
		}
		for kind := range kindCount {
			mean, _ := reader.Totals().Mean(kind)
			figures = append(figures, Figure{Kind: kind, Value: mean})
		}
		for _, figure := range figures {
			if math.IsNaN(figure.Value) || math.IsInf(figure.Value, 0) || figure.Value < 0 {
				t.Errorf("the output gives %v", figure)
			}
		}
	})
}
