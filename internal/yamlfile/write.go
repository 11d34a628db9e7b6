package yamlfile

import "go.yaml.in/yaml/v3"

// From returns a Go value as a node of the same file, on none of its lines.
func (n Node) From(value any) (Node, error) {
	var made yaml.Node
	if err := made.Encode(value); err != nil {
		return n, err
	}
	forgetLines(&made)
	return n.at(&made), nil
}

// MarshalYAML gives the node so that it stands alone: aliases and merged keys are spelt out, and
// comments are dropped.
func (n Node) MarshalYAML() (any, error) { return n.expanded() }

func (n Node) expanded() (*yaml.Node, error) {
	if n.Empty() {
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}, nil
	}
	var children []Node
	switch n.yaml.Kind {
	case yaml.SequenceNode:
		children = n.items()
	case yaml.MappingNode:
		entries, err := n.Entries()
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			children = append(children, entry.Key, entry.Value)
		}
	}
	whole := &yaml.Node{Kind: n.yaml.Kind, Style: n.yaml.Style, Tag: n.yaml.Tag, Value: n.yaml.Value}
	for _, child := range children {
		expanded, err := child.expanded()
		if err != nil {
			return nil, err
		}
		whole.Content = append(whole.Content, expanded)
	}
	return whole, nil
}
