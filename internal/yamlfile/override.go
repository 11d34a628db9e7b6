package yamlfile

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// With returns a copy of the node in which the value at a dotted path, such as modem.baud, is
// the given YAML. In a list, a step of the path picks the item with that "type".
func (n Node) With(path, value string) (Node, error) {
	parsed, err := Parse(path, []byte(value))
	if err != nil {
		return n, err
	}
	if parsed.Empty() {
		return n, fmt.Errorf("%s has no value", path)
	}
	forgetLines(parsed.yaml)
	return n.with(strings.Split(path, "."), parsed.yaml)
}

func forgetLines(n *yaml.Node) {
	n.Line = 0
	for _, child := range n.Content {
		forgetLines(child)
	}
}

func (n Node) with(path []string, value *yaml.Node) (Node, error) {
	if len(path) == 0 {
		return n.at(value), nil
	}
	if !n.Empty() && n.yaml.Kind == yaml.SequenceNode {
		return n.withItem(path, value)
	}
	// A list of one may be written without its brackets.
	if _, _, err := n.Choose("type", "item", path[:1]); err == nil && len(path) > 1 {
		return n.with(path[1:], value)
	}
	_, others, err := n.typed().Split(fold(path[0]))
	if err != nil {
		return n, err
	}
	child, err := n.typed().Child(path[0]).with(path[1:], value)
	if err != nil {
		return n, err
	}
	others.yaml.Content = append(others.yaml.Content, scalar(path[0]), child.yaml)
	return others, nil
}

func (n Node) withItem(path []string, value *yaml.Node) (Node, error) {
	for i, item := range n.items() {
		if _, _, err := item.Choose("type", "item", path[:1]); err != nil {
			continue
		}
		changed, err := item.with(path[1:], value)
		if err != nil {
			return n, err
		}
		list := *n.yaml
		list.Content = slices.Clone(list.Content)
		list.Content[i] = changed.yaml
		return n.at(&list), nil
	}
	return n, fmt.Errorf("the list has no item of type %q", path[0])
}

// typed spells a bare name out as {type: name}.
func (n Node) typed() Node {
	if n.Empty() || n.yaml.Kind != yaml.ScalarNode {
		return n
	}
	mapping := n.newMapping()
	mapping.yaml.Content = []*yaml.Node{scalar("type"), n.yaml}
	return mapping
}

func scalar(value string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
}
