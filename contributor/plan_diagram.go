package contributor

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/fxweave/fxweave/handler"
)

// Mermaid returns the plan as a Mermaid flowchart: a box for each handler with its
// chains, and an arrow to each handler that it nests.
func (p *Plan) Mermaid() string {
	return p.draw(notation{
		head: "flowchart LR\n", node: "  h%d[\"%s\"]\n", edge: "  h%d --> h%d\n",
		newline: "<br/>", escape: escapeMermaid,
	})
}

// DOT returns the same picture as [Plan.Mermaid], for Graphviz.
func (p *Plan) DOT() string {
	return p.draw(notation{
		head: "digraph plan {\n  rankdir=LR;\n  node [shape=box];\n", tail: "}\n",
		node: "  h%d [label=\"%s\"];\n", edge: "  h%d -> h%d;\n",
		newline: `\n`, escape: strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace,
	})
}

// notation is the syntax of one kind of diagram. Nodes go by number, so that a
// name appears only inside a label.
type notation struct {
	head, node, edge, tail, newline string
	escape                          func(string) string
}

func (p *Plan) draw(n notation) string {
	var b strings.Builder
	b.WriteString(n.head)
	all := p.all()
	ids := make(map[*handler.Description]int, len(all))
	for id, h := range all {
		ids[h.Handler] = id
		lines := []string{
			oneLine(h.Handler.Name), oneLine(signature(h.Handler)),
			"outermost: " + listOf(h.labels(false), " > "), "nested: " + listOf(h.labels(true), " > "),
		}
		for i, line := range lines {
			lines[i] = n.escape(line)
		}
		fmt.Fprintf(&b, n.node, id, strings.Join(lines, n.newline))
	}
	for id, h := range all {
		for _, inner := range h.Handler.Nests {
			fmt.Fprintf(&b, n.edge, id, ids[inner])
		}
	}
	b.WriteString(n.tail)
	return b.String()
}

// escapeMermaid writes as an entity all that Mermaid, Markdown or HTML might read.
func escapeMermaid(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,", r) {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
