package yamlfile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"groundlink/internal/text"
)

const (
	// MaxSize is the largest file accepted, in bytes.
	MaxSize = 4 << 20
	// maxNodes and maxDepth count aliases as expanded, so that a small file cannot multiply.
	maxNodes = 500_000
	maxDepth = 32
)

// Parse reads a document. file is its name in messages.
func Parse(file string, data []byte) (Node, error) {
	whole := Node{file: file}
	if len(data) > MaxSize {
		return whole, whole.Errorf("larger than %d MiB; is this the right file?", MaxSize>>20)
	}
	content, unreadable := text.Decode(data)
	if unreadable != nil {
		// A legacy code page does no harm for as long as it is only in comments.
		content, _ = text.Decode(bytes.ToValidUTF8(data, []byte(string(utf8.RuneError))))
	}
	documents, err := readDocuments(content)
	if unreadable != nil && (err != nil || len(documents) == 0) {
		return whole, whole.Errorf("%w", unreadable)
	}
	if err != nil {
		hint := "check the indentation, colons and quotes there"
		if strings.Contains("\n"+content, "\n\t") {
			hint = "indent with spaces, not tabs"
		} else if strings.Contains("\n"+content, "\n```") {
			hint = "remove the lines with ``` that were copied with it"
		}
		return whole, whole.Errorf("not valid YAML: %s; %s", text.Line(strings.TrimPrefix(err.Error(), "yaml: ")), hint)
	}
	if len(documents) == 0 {
		return whole, nil
	}
	if len(documents) > 1 {
		return whole, whole.at(documents[1]).Errorf("a second document starts here and would be ignored; remove the --- above it")
	}
	budget := maxNodes
	if !withinLimits(documents[0], maxDepth, &budget) {
		return whole, whole.Errorf("holds over %d values or nests over %d deep once aliases are expanded; simplify it", maxNodes, maxDepth)
	}
	if found := findUnreadable(documents[0]); unreadable != nil && found != nil {
		return whole, whole.at(found).Errorf("this text is neither UTF-8 nor UTF-16; save the file as UTF-8")
	}
	return whole.at(documents[0]), whole.checkBraces(documents[0])
}

// checkBraces finds two slips that are valid YAML between { and }, where each makes a key with no
// value: a decimal comma, and a colon with no space after it.
func (n Node) checkBraces(node *yaml.Node) error {
	const digits = "0123456789"
	for i, child := range node.Content {
		if isKey := node.Kind == yaml.MappingNode && i%2 == 0; isKey && node.Style&yaml.FlowStyle != 0 &&
			child.Style == 0 && node.Content[i+1].Value == "" && n.at(node.Content[i+1]).Empty() {
			if before := node.Content[max(0, i-1)].Value; i > 0 && strings.TrimRight(before, digits) != before && strings.IndexAny(child.Value, digits) == 0 {
				return n.at(child).Errorf("%.80q is cut in two by its comma: write a decimal point, or put quotes round text", before+","+child.Value)
			}
			if strings.Contains(child.Value, ":") {
				return n.at(child).Errorf("%.80q is a key with no value: put a space after the colon, or quotes round text with a comma", child.Value)
			}
		}
		if err := n.checkBraces(child); err != nil {
			return err
		}
	}
	return nil
}

// readDocuments returns the first two documents that are not empty.
func readDocuments(content string) (documents []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(content)); len(documents) < 2; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && document.Content[0].ShortTag() != "!!null" {
			documents = append(documents, document.Content[0])
		}
	}
	return documents, nil
}

func withinLimits(n *yaml.Node, depth int, budget *int) bool {
	if *budget--; *budget < 0 || depth < 0 {
		return false
	}
	if n.Alias != nil {
		return withinLimits(n.Alias, depth-1, budget)
	}
	return !slices.ContainsFunc(n.Content, func(child *yaml.Node) bool { return !withinLimits(child, depth-1, budget) })
}

// findUnreadable returns the first key or value with a character that could not be decoded, or nil.
func findUnreadable(n *yaml.Node) *yaml.Node {
	if strings.ContainsRune(n.Value, utf8.RuneError) {
		return n
	}
	for _, child := range n.Content {
		if found := findUnreadable(child); found != nil {
			return found
		}
	}
	return nil
}
