package manager

import (
	"slices"

	"github.com/airloop/airloop/radio"
)

// A cell is nodes that must hear each other, and so move together.
type cell struct {
	nodes []int
	// choices are the channels that all of them may take, or else only the one that they are on.
	choices []radio.Channel
	busy    bool // it has traffic
}

// cells lists the cells of the nodes that have a radio. It gives each demand the index of the cell that it is received or sent in, or -1.
func (n *network) cells() (cells []cell, cellOf []int) {
	indexOf := map[int]int{} // by the cell's first node
	for i, node := range n.nodes {
		if node.Radio.Channel == 0 && node.Channels == nil {
			continue
		}
		if _, known := indexOf[node.Cell]; !known {
			indexOf[node.Cell] = len(cells)
			cells = append(cells, cell{choices: slices.Clone(node.Channels)})
		}
		c := &cells[indexOf[node.Cell]]
		c.nodes = append(c.nodes, i)
		c.choices = slices.DeleteFunc(c.choices, func(channel radio.Channel) bool {
			return !slices.Contains(node.Channels, channel)
		})
	}
	for i := range cells {
		if c := &cells[i]; len(c.choices) == 0 {
			c.choices = []radio.Channel{n.nodes[c.nodes[0]].Radio.Channel}
			c.nodes = c.nodes[:1] // The others stay as they are, too.
		}
	}
	for _, d := range n.demands {
		found := -1
		for _, end := range d.ends() {
			if index, hasRadio := indexOf[n.nodes[end].Cell]; hasRadio {
				found = index
				cells[index].busy = true
			}
		}
		cellOf = append(cellOf, found)
	}
	return cells, cellOf
}
