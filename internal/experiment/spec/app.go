package spec

// InterfaceMark stands in a command for the radio's interface, which only the agent knows.
const InterfaceMark = "{interface}"

// NoInterface is what [InterfaceMark] stands for on an emulated node without a mode, whose radio is no interface.
const NoInterface = "airloop-none"

// An App is a program on some nodes.
type App struct {
	Name  string
	Nodes []int
	// Commands has the arguments for each of Nodes.
	Commands [][]string
}
