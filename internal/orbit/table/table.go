// Package table splits delimited text as people and spreadsheets save it: with commas,
// semicolons, tabs, bars or spaces, with comments, blank rows and decimal commas.
package table

import (
	"encoding/csv"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"groundlink/internal/text"
)

// Spaces is the delimiter of a table whose cells are set apart by any white space.
const Spaces = ' '

// Row is one line that holds something.
type Row struct {
	Line  int      // from 1
	Cells []string // trimmed
}

// Decode is text.Decode, but also takes a legacy code page, as a spreadsheet's plain CSV has.
// Numbers are the same in all of them, so nothing is guessed: other bytes become U+FFFD, apart
// from the degree sign that the Western and Cyrillic pages share.
func Decode(data []byte) (string, error) {
	if content, err := text.Decode(data); err == nil {
		return content, nil
	}
	valid := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if data[0] == 0xb0 {
			r = '°'
		}
		valid, data = utf8.AppendRune(valid, r), data[size:]
	}
	return text.Decode(valid)
}

// Lines yields the lines that are not blank, # comments or code fences, with their numbers.
func Lines(content string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(content) {
			number++
			// Joined files have byte-order marks inside them, and DOS ends a file with Ctrl-Z.
			line = strings.Trim(line, " \n\ufeff\u200b\x1a")
			bare := strings.TrimSpace(line)
			if bare != "" && bare[0] != '#' && !strings.HasPrefix(bare, "```") && !yield(number, line) {
				return
			}
		}
	}
}

// Delimiter tells what separates the cells of a line. Commas come last, as they may be decimal.
func Delimiter(line string) rune {
	for _, delimiter := range ";\t|," {
		if strings.ContainsRune(strings.TrimSpace(line), delimiter) {
			return delimiter
		}
	}
	return Spaces
}

// Rows yields the rows that have a cell with something in it. A stray quote spoils only its own row.
func Rows(content string, delimiter rune) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for number, line := range Lines(joinBrokenCells(content, delimiter)) {
			cells := Split(line, delimiter)
			if strings.Join(cells, "") != "" && !yield(Row{Line: number, Cells: cells}) {
				return
			}
		}
	}
}

// joinBrokenCells puts a row on one line where a spreadsheet has quoted a cell with line breaks in
// it. Other lines keep their numbers.
func joinBrokenCells(content string, delimiter rune) string {
	const longestCell = 1000
	var joined strings.Builder
	for content != "" {
		line, rest, _ := strings.Cut(content, "\n")
		if delimiter != Spaces && strings.Count(line, `"`)%2 == 1 && !strings.HasPrefix(strings.TrimSpace(line), "#") {
			reader := csv.NewReader(strings.NewReader(content[:min(len(content), len(line)+longestCell)]))
			reader.Comma = delimiter
			_, err := reader.Read()
			if row := content[:reader.InputOffset()]; err == nil && (row == content || strings.HasSuffix(row, "\n")) {
				line = strings.ReplaceAll(row, "\n", " ") + strings.Repeat("\n", strings.Count(strings.TrimSuffix(row, "\n"), "\n"))
				rest = content[len(row):]
			}
		}
		joined.WriteString(line + "\n")
		content = rest
	}
	return joined.String()
}

// Split returns the trimmed cells of one line.
func Split(line string, delimiter rune) []string {
	if delimiter == Spaces {
		return strings.Fields(line)
	}
	cells := strings.Split(line, string(delimiter))
	if strings.Contains(line, `"`) {
		reader := csv.NewReader(strings.NewReader(line))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = delimiter, true, delimiter != '\t'
		if unquoted, err := reader.Read(); err == nil {
			cells = unquoted
		}
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}

// Number reads a finite number. A comma is taken as the decimal mark, so it suits only
// quantities that stay below a thousand.
func Number(cell string) (float64, error) {
	plain := strings.ReplaceAll(strings.Replace(cell, ",", ".", 1), "\u2212", "-")
	number, err := strconv.ParseFloat(plain, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%.40q is not a number", cell)
	}
	return number, nil
}
